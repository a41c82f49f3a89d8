#include "tools/plan/outage.h"

#include <fmt/core.h>

#include <set>

#include "control/net/result.h"
#include "tools/topology/encoding.h"
#include "tools/topology/reader.h"

namespace byway::plan {
namespace {

using topology::quote;

// An id outranks a label.
std::optional<std::size_t> node_called(const topology::Topology& map, std::string_view typed) {
  if (!topology::is_utf8(typed)) return std::nullopt;
  const std::string name = topology::composed(topology::trimmed(typed));
  if (const auto found = map.find(name)) return found;
  const auto labelled = std::ranges::count(map.nodes, name, &topology::Node::label);
  if (labelled > 1) {
    throw InputError{fmt::format("{} routers have the label {}; use an id", labelled, quote(name))};
  }
  if (labelled == 0) return std::nullopt;
  return std::ranges::find(map.nodes, name, &topology::Node::label) - map.nodes.begin();
}

// Names may hold the separators themselves, so every way to part the word is tried.
void add_links_called(const Model& model, std::string_view word, std::vector<Outage>& meanings) {
  std::optional<std::size_t> number;
  if (const std::size_t mark = word.rfind('#'); mark != std::string_view::npos) {
    number = topology::parse_number<std::size_t>(word.substr(mark + 1));
    if (number) word = word.substr(0, mark);
  }
  std::set<std::pair<std::size_t, std::size_t>> pairs;
  for (std::size_t at = 0; (at = word.find_first_of("-,: ", at)) != std::string_view::npos; ++at) {
    const auto a = node_called(model.map, word.substr(0, at));
    const auto b = node_called(model.map, word.substr(at + 1));
    if (a && b) pairs.insert(std::minmax(*a, *b));
  }
  for (const auto& [a, b] : pairs) {
    Outage found;
    for (std::size_t place = 0; place < model.map.links.size(); ++place) {
      const topology::Link& link = model.map.links[place];
      if (std::min(link.a, link.b) != a || std::max(link.a, link.b) != b) continue;
      if (number.value_or(place) == place) found.failure.links.push_back(link_at(place));
    }
    const auto& links = found.failure.links;
    if (links.empty()) continue;
    found.title = links.size() == 1 ? link_outage(model, index(links[0])).title
                                    : fmt::format("all {} links {} - {}", links.size(),
                                                  model.title(a), model.title(b));
    meanings.push_back(std::move(found));
  }
}

Outage outage_called(const Model& model, const std::string& typed) {
  std::string_view word = typed;
  const auto take = [&word](std::string_view prefix) {
    const bool has = word.starts_with(prefix);
    if (has) word.remove_prefix(prefix.size());
    return has;
  };
  const bool is_router = take("router:") || take("node:");
  const bool is_link = !is_router && take("link:");
  const bool is_risk = !is_router && !is_link && (take("risk:") || take("srlg:"));
  const bool is_any = !is_router && !is_link && !is_risk;

  std::vector<Outage> meanings;
  if (const auto node = is_router || is_any ? node_called(model.map, word) : std::nullopt) {
    meanings.push_back(node_outage(model, *node));
  }
  if (is_link || is_any) add_links_called(model, word, meanings);
  const auto number = topology::parse_number<std::size_t>(word);
  if (is_link && number && *number < model.map.links.size()) {
    meanings.push_back(link_outage(model, *number));
  }
  const std::size_t risk = std::ranges::find(model.risks, word) - model.risks.begin();
  if ((is_risk || is_any) && risk < model.risks.size())
    meanings.push_back(risk_outage(model, risk));

  if (meanings.empty()) {
    throw InputError{fmt::format(
        "--fail: {} is no router, link (A-B) or risk group of this network", quote(typed))};
  }
  if (meanings.size() > 1) {
    throw InputError{fmt::format(
        "--fail: {} could be {} or {}; write router:NAME, link:A,B, link:NUMBER or risk:NAME",
        quote(typed), meanings[0].title, meanings[1].title)};
  }
  return meanings[0];
}

}  // namespace

Outage link_outage(const Model& model, std::size_t link) {
  return {"link " + model.link_title(link), {.links = {link_at(link)}}};
}

Outage node_outage(const Model& model, std::size_t node) {
  return {(model.is_lan(node) ? "" : "router ") + model.title(node), {.nodes = {node_at(node)}}};
}

Outage risk_outage(const Model& model, std::size_t risk) {
  Outage outage{"risk group " + model.risks[risk]};
  for (std::size_t link = 0; link < model.map.links.size(); ++link) {
    if (std::ranges::count(model.graph().links()[link].risks, paths::RiskGroup{risk}) > 0) {
      outage.failure.links.push_back(link_at(link));
    }
  }
  return outage;
}

Outage parse_outage(const Model& model, std::span<const std::string> words) {
  std::string title;
  std::set<paths::NodeId> nodes;
  std::set<paths::LinkId> links;
  for (const std::string& word : words) {
    const Outage one = outage_called(model, word);
    title.append(title.empty() ? "" : " and ").append(one.title);
    nodes.insert(one.failure.nodes.begin(), one.failure.nodes.end());
    links.insert(one.failure.links.begin(), one.failure.links.end());
  }
  return {title, {{nodes.begin(), nodes.end()}, {links.begin(), links.end()}}};
}

std::vector<bool> parse_routers(const topology::Topology& map, std::span<const std::string> words,
                                const std::string& option) {
  std::vector<bool> named(map.nodes.size());
  for (std::string_view rest : words) {
    if (rest == "all" && !map.find(rest)) {
      named.assign(named.size(), true);
      continue;
    }
    // A name may hold commas, so the longest that fits is taken.
    while (!rest.empty()) {
      std::string_view name = rest;
      std::optional<std::size_t> node;
      while (!(node = node_called(map, name)) && name.find(',') != std::string_view::npos) {
        name = name.substr(0, name.rfind(','));
      }
      if (!node) throw InputError{fmt::format("{}: no router is called {}", option, quote(name))};
      named[*node] = true;
      rest.remove_prefix(std::min(rest.size(), name.size() + 1));
    }
  }
  return named;
}

}  // namespace byway::plan
