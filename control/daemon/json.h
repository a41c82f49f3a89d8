// How the reports write our values. Durations are in milliseconds, and what does not apply is null.
#pragma once

#include <nlohmann/json.hpp>

#include "control/config/config.h"
#include "control/net/address.h"
#include "control/net/units.h"
#include "control/rib/forwarding.h"

namespace byway::daemon {

using Json = nlohmann::ordered_json;

// An object that grows copies all that it holds.
inline Json roomy_object(std::size_t keys) {
  Json object = Json::object();
  object.get_ref<Json::object_t&>().reserve(keys);
  return object;
}

inline Json value_of(Duration duration) { return in_ms(duration); }
inline Json value_of(Bandwidth bandwidth) { return raw(bandwidth); }
inline Json value_of(RouterId router) { return to_string(router); }
inline Json value_of(const Address& address) { return to_string(address); }
inline Json value_of(const Prefix& prefix) { return to_string(prefix); }
inline Json value_of(const InterfaceAddress& address) { return to_string(address); }
Json value_of(std::integral auto number) { return number; }
inline Json value_of(double number) { return number; }

inline std::int64_t microseconds_since_1970(Time time) {
  return (std::chrono::system_clock::now() - (std::chrono::steady_clock::now() - time))
             .time_since_epoch() /
         1us;
}

inline std::string class_name(const config::Config& config, rib::ClassId id) {
  const std::size_t number = raw(id);
  return number == 0 || number > config.classes.size() ? std::string{config::default_class_name}
                                                       : config.classes[number - 1].name;
}

inline Json mark_of(const std::optional<rib::SteeringMark>& mark) {
  return mark ? Json{{"router", raw(mark->router)}, {"index", mark->index}} : Json{};
}

inline Json security_of(const config::Security& security) {
  Json levels = Json::object();
  for (std::size_t i = 0; i < config::Security::names.size(); ++i) {
    if (security.levels[i] > 0) levels[config::Security::names[i]] = security.levels[i];
  }
  return levels;
}

template <typename T>
Json or_null(const std::optional<T>& value) {
  return value ? value_of(*value) : Json{};
}

inline Json or_null(const std::string& text) { return text.empty() ? Json{} : Json(text); }

template <typename T, typename Convert>
Json list(const std::vector<T>& items, const Convert& convert) {
  Json array = Json::array();
  for (const T& item : items) array.push_back(convert(item));
  return array;
}

template <typename T>
Json list(const std::vector<T>& items) {
  return list(items, [](const T& item) { return value_of(item); });
}

}  // namespace byway::daemon
