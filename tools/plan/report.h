// The outputs of `byway plan`. Each writes its long lists as they are computed.
#pragma once

#include <iosfwd>
#include <memory>

#include "tools/plan/conversion.h"
#include "tools/plan/loads.h"
#include "tools/plan/plan.h"
#include "tools/plan/weak_points.h"
#include "tools/plan/what_if.h"

namespace byway::plan {

struct Question {
  std::optional<Outage> outage;  // for a what-if, in place of the plan
  std::size_t suggestions = 5;   // of new links, and of routers to convert
  bool summary_only = false;     // without the long lists
};

struct Findings {
  std::optional<Summary> summary;  // not for a what-if, unless a report needs the plan
  WeakPoints weak;
  std::vector<NewLink> new_links;
  std::vector<Conversion> conversions;
  std::optional<WhatIf> what_if;
  std::optional<Loads> loads;
};

class Report {
 public:
  Report(const Model& network, const Question& asked, std::ostream& stream)
      : model{network}, question{asked}, out{stream} {}
  Report(const Report&) = delete;
  Report& operator=(const Report&) = delete;
  virtual ~Report() = default;

  [[nodiscard]] virtual bool lists_repairs() const {
    return !question.outage && !question.summary_only;
  }
  // Text for write(). The first is called on several threads at once.
  [[nodiscard]] virtual std::string repairs(std::size_t /*router*/, Routes /*routes*/) const {
    return {};
  }
  [[nodiscard]] virtual std::string pairs(std::span<const Pair> /*affected*/) const { return {}; }
  // Throws if the stream has failed.
  virtual void write(std::string_view text);
  virtual void finish(const Findings& findings) = 0;

 protected:
  const Model& model;
  const Question& question;
  std::ostream& out;
};

using Reports = std::vector<std::unique_ptr<Report>>;
using MakeReport = std::unique_ptr<Report>(const Model&, const Question&, std::ostream&);

MakeReport text_report;
MakeReport json_report;
MakeReport csv_report;
MakeReport dot_report;
MakeReport html_report;

// Computes once for all of them.
void answer(const Model& model, const Question& question, const Reports& reports);

// The members of the JSON report that follow its long list, as one object.
std::string findings_as_json(const Model& model, const Findings& findings);
// What follows the tables of the text report.
std::string findings_as_text(const Model& model, const Findings& findings);

}  // namespace byway::plan
