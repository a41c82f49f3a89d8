// What the planner's tests share.
#pragma once

#include <gmock/gmock.h>

#include <nlohmann/json.hpp>
#include <sstream>

#include "tools/cli/testing.h"
#include "tools/lab/system.h"
#include "tools/plan/report.h"

namespace byway::plan {

using cli::InFolder;
using nlohmann::json;

inline Model model_from(std::string_view links, const std::vector<bool>& foreign = {}) {
  return model_of(topology::parse(links, "f.txt"), {}, foreign);
}

inline std::string report(MakeReport make, const Model& model, const Question& question = {}) {
  std::ostringstream out;
  Reports reports;
  reports.push_back(make(model, question, out));
  answer(model, question, reports);
  return out.str();
}

// A ring whose names would break out of markup, a string or a cell.
inline constexpr std::string_view hostile_ring = R"csv(from,to,cost
</script><script>document.title='taken'</script>,"=SUM(1,2)",1
"=SUM(1,2)","""]; x \N &lt;\",1
"""]; x \N &lt;\",<img src=x onerror=document.title='taken'><!--,1
<img src=x onerror=document.title='taken'><!--,Köln,1
Köln,</script><script>document.title='taken'</script>,1)csv";

}  // namespace byway::plan
