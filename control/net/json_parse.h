// For JSON from outside whose numbers are all whole.
#pragma once

#include <cstdint>

#include "control/net/result.h"

namespace byway {

// nlohmann's library casts a floating number to whatever integer is asked for, which is undefined
// if it does not fit. Such a number throws InputError here.
template <typename Json, typename Source>
Json parse_with_whole_numbers(Source&& source) {
  return Json::parse(std::forward<Source>(source), [](int, auto, const Json& value) {
    if (!value.is_number_float()) return true;
    const auto number = value.template get<double>();
    if (number >= 0 && number <= INT32_MAX && number == static_cast<int>(number)) return true;
    throw InputError{value.dump() + " is not a whole number, or is too large"};
  });
}

}  // namespace byway
