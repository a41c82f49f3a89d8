// Lists of links, one a row: `A B COST [COST_BACK] [delay=5ms] ...`, or columns under headings.
#include <fmt/core.h>

#include <algorithm>
#include <set>

#include "tools/topology/formats.h"
#include "tools/topology/rows.h"

namespace byway::topology {
namespace {

bool is_setting(std::string_view word) { return word.find('=') != std::string_view::npos; }

class ListReader {
 public:
  ListReader(Builder& builder, char separator, bool one_way)
      : builder_{builder},
        separator_{separator},
        one_way_{one_way},
        header_{find_header(builder.content(), separator)},
        mark_{find_mark(builder.content(), separator, header_)} {}

  void read() {
    Rows rows{builder_.content(), separator_};
    const std::size_t first = header_ ? header_->line + 1 : first_link_line();
    if (header_) check_header();
    std::vector<Row> titles;
    while (const std::optional<Row> row = rows.next()) {
      builder_.at_line(row->line);
      if (row->line < first) {
        if (!header_ || row->line < header_->line) titles.push_back(*row);
      } else if (!row->flaw.empty()) {
        builder_.fail(row->flaw);
      } else if (header_) {
        add_by_heading(*row);
      } else {
        add_by_position(*row);
      }
    }
    for (const Row& title : titles) check_title(title);
    note_mirrored();
  }

 private:
  // 0 if no row near the top has a cost.
  [[nodiscard]] std::size_t first_link_line() const {
    Rows rows{builder_.content(), separator_};
    std::size_t first_pair = 0;
    for (std::size_t count = 0; count < most_title_rows; ++count) {
      const std::optional<Row> row = rows.next();
      if (!row) break;
      if (starts_as_number((*row)[2])) return row->line;
      if (first_pair == 0 && row->cells.size() == 2) first_pair = row->line;
    }
    return separator_ == blanks ? 0 : first_pair;
  }

  // A row above the links is a title, unless it looks like one of them.
  void check_title(const Row& row) {
    builder_.at_line(row.line);
    if (builder_.has(row[0]) || builder_.has(row[1])) {
      if (!header_) {
        add_by_position(row);
        builder_.fail("the link has no cost, though those below it have");
      }
      if (builder_.has(row[0]) && builder_.has(row[1])) builder_.fail("a link above the headings");
    }
    if (!header_ && separator_ != blanks && row.cells.size() > 3 && has_cost_back_) {
      builder_.fail(
          "unknown headings; name the columns source, target, cost, cost_back, delay, "
          "bandwidth, loss and risk");
    }
    builder_.assume(fmt::format("line {} is taken as a title, and skipped", row.line));
  }

  void check_header() {
    builder_.at_line(header_->line);
    std::set<Field> seen;
    std::string ignored;
    for (std::size_t at = 0; at < header_->columns.size(); ++at) {
      const Field field = header_->columns[at].field;
      const std::string& name = header_->names[at];
      if (field == Field::unknown || field == Field::demand) {
        if (!name.empty() && ignored.size() < 200) ignored.append(" ").append(quote(name));
      } else if (!seen.insert(field).second) {
        builder_.fail("the column " + quote(name) + " means the same as an earlier one");
      }
    }
    if (!ignored.empty()) builder_.assume("these columns are ignored:" + ignored);
  }

  Draft between(std::string_view a, std::string_view b) {
    if (a.empty() || b.empty()) builder_.fail("the link lacks a router at one end");
    Draft draft{{.a = builder_.find_or_add(a), .b = builder_.find_or_add(b)}};
    if (draft.link.a == draft.link.b) builder_.fail("the link joins " + quote(a) + " to itself");
    draft.one_way = one_way_;
    ends_.emplace_back(draft.link.a, draft.link.b);
    return draft;
  }

  // A row of units may stand under the headings.
  bool take_units(const Row& row) {
    if (!ends_.empty() || std::ranges::any_of(row.cells, starts_as_number)) return false;
    bool has_any = false;
    for (std::size_t at = 0; at < header_->columns.size(); ++at) {
      if (!header_->columns[at].unit.empty() && !row[at].empty()) has_any = true;
      const Column column = column_named(header_->names[at] + std::string{row[at]});
      if (column.unit.empty() || row[at].empty()) continue;
      header_->columns[at] = column;
      has_any = true;
    }
    return has_any && is_absent(row[header_->from]) && is_absent(row[header_->to]);
  }

  void add_by_heading(const Row& row) {
    const std::string_view from = row[header_->from];
    const std::string_view to = row[header_->to];
    if (take_units(row)) return;
    if ((from.empty() || to.empty()) && lower_case(row[0]).starts_with("total")) {
      builder_.assume(fmt::format("line {} is taken as a row of totals, and skipped", row.line));
      return;
    }
    Draft draft = between(from, to);
    std::set<Field> given;
    for (std::size_t at = 0; at < row.cells.size(); ++at) {
      if (at < header_->columns.size()) {
        set_figure(builder_, draft, header_->columns[at], row[at], mark_);
      } else if (is_setting(row[at])) {
        set(draft, row[at], given);
      } else {
        builder_.fail(fmt::format("{} cells under {} headings; quote a cell that holds a {}",
                                  row.cells.size(), header_->columns.size(),
                                  separator_ == '\t' ? "tab" : quote({&separator_, 1})));
      }
    }
    builder_.add(std::move(draft));
  }

  void add_by_position(const Row& row) {
    const bool has_cost = row.cells.size() > 2 && !is_setting(row[2]);
    if (row.cells.size() < 2 || (separator_ == blanks && !has_cost)) {
      builder_.fail("expected 'A B COST [COST_BACK]'");
    }
    Draft draft = between(row[0], row[1]);
    std::size_t at = 2;
    if (has_cost) draft.cost = figure_of(builder_, {Field::cost}, row[at++], mark_);
    if (has_cost && at < row.cells.size() && !is_setting(row[at])) {
      if (!row[at].empty()) draft.cost_back = figure_of(builder_, {Field::cost}, row[at], mark_);
      if (separator_ != blanks) builder_.assume("the fourth column is the cost from B to A");
      has_cost_back_ = true;
      ++at;
    }
    for (std::set<Field> given; at < row.cells.size(); ++at) {
      if (!row[at].empty()) set(draft, row[at], given);
    }
    builder_.add(std::move(draft));
  }

  void set(Draft& draft, std::string_view word, std::set<Field>& given) {
    const std::string_view key = word.substr(0, word.find('='));
    const std::string_view value = word.substr(std::min(word.size(), key.size() + 1));
    Column column = column_named(key);
    if (value.empty() || column.field < Field::delay || column.field > Field::risk) {
      builder_.fail("unexpected " + quote(word) +
                    "; only delay=, bandwidth=, loss= and risk= may follow the costs");
    }
    if (!given.insert(column.field).second && column.field != Field::risk) {
      builder_.fail(fmt::format("the {} is given twice", lower_case(key)));
    }
    // A setting has no heading to lend it a unit.
    const bool needs_unit = column.field == Field::delay || column.field == Field::capacity;
    if (needs_unit && column.unit.empty()) column.unit = "none";
    set_figure(builder_, draft, column, value, mark_);
    if (column.field == Field::capacity && !draft.link.capacity) {
      builder_.fail(quote(value) + " is not a bandwidth, such as 10Gbit");
    }
  }

  void note_mirrored() {
    auto mirrored = ends_;
    for (auto& [a, b] : mirrored) std::swap(a, b);
    std::ranges::sort(ends_);
    std::ranges::sort(mirrored);
    if (one_way_ || ends_ != mirrored) return;
    builder_.assume(
        "every link is listed in both directions, which makes two parallel links; --one-way makes "
        "one");
  }

  Builder& builder_;
  char separator_;
  bool one_way_;
  std::optional<Header> header_;
  DecimalMark mark_;
  bool has_cost_back_ = false;
  std::vector<std::pair<std::size_t, std::size_t>> ends_;
};

}  // namespace

void read_text(Builder& builder, const ReadOptions& options) {
  ListReader{builder, blanks, options.one_way}.read();
}

void read_csv(Builder& builder, const ReadOptions& options) {
  ListReader{builder, find_separator(builder.content(), builder.name()), options.one_way}.read();
}

}  // namespace byway::topology
