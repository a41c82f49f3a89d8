#include "tools/chaos/trial.h"

#include <fmt/core.h>

#include "tools/chaos/mischief.h"
#include "tools/lab/wait.h"

namespace byway::chaos {
namespace {

// By count and not by the clock, so that a longer run begins as a shorter one does.
constexpr unsigned rounds_between_mendings = 10;
// What the allocator and the last events for `byway watch` may come to hold.
constexpr std::size_t slack_kilobytes = 1024;
constexpr Duration longest_closing = 2s;

Holdings holdings_of(const lab::Spec& spec, RouterIndex router) {
  const auto process = lab::Process::recorded_in(process_file(spec, router, "bywayd"));
  if (!process) throw Disagreement{"daemon", router, "bywayd has ended by itself"};
  const lab::Path folder = fmt::format("/proc/{}", process->id());
  const std::string status = lab::read_file(folder / "status");
  const std::string label = "RssAnon:";
  // The fewest of several looks, since it opens files for a moment.
  auto descriptors = PTRDIFF_MAX;
  for (unsigned look = 0; look < 5; ++look, lab::wait_for(5ms)) {
    descriptors = std::min(descriptors,
                           std::distance(std::filesystem::directory_iterator{folder / "fd"}, {}));
  }
  return {std::stoul(status.substr(status.find(label) + label.size())),
          static_cast<std::size_t>(descriptors)};
}

class Trial {
 public:
  Trial(lab::Lab& lab, const Terms& terms, const std::function<void(const Event&)>& on_event)
      : lab_{lab},
        terms_{terms},
        on_event_{on_event},
        mischief_{lab, terms.seed, std::bind_front(&Trial::note, this)} {}

  Outcome run() {
    outcome_.spared = mischief_.spared();
    try {
      play();
    } catch (const Disagreement& failure) {
      outcome_.failure = failure;
    }
    outcome_.elapsed = elapsed();
    return outcome_;
  }

 private:
  void play() {
    wait_for_agreement(lab_, mischief_.settings(), terms_.timeout);
    outcome_.at_start = outcome_.halfway = holdings();
    began_ = lab::now();
    while (elapsed() < terms_.duration) {
      const bool mends = ++outcome_.rounds % rounds_between_mendings == 0;
      mends ? mischief_.mend() : mischief_.play_round();
      keep_quiet();
      if (mends && elapsed() <= terms_.duration / 2) outcome_.halfway = holdings();
    }
    mischief_.mend();
    keep_quiet();
    lab::wait_until(
        [this] {
          outcome_.at_end = holdings();
          return !growth();
        },
        longest_closing);
    if (const auto failure = growth()) throw Disagreement{*failure};
  }

  void keep_quiet() {
    const Time since = lab::now();
    wait_for_agreement(lab_, mischief_.settings(), terms_.timeout);
    const Duration spell = lab::now() - since;
    outcome_.longest_spell = std::max(outcome_.longest_spell, spell);
    note("agreed", fmt::format("after {:.1f} s", in_seconds(spell)));
  }

  [[nodiscard]] std::vector<Holdings> holdings() const {
    std::vector<Holdings> all(lab_.spec().routers.size());
    for (RouterIndex router = 0; router < all.size(); ++router) {
      all[router] = holdings_of(lab_.spec(), router);
    }
    return all;
  }

  // A daemon that was young at the halfway mark may since have grown as the spared one had by then.
  [[nodiscard]] std::optional<Disagreement> growth() const {
    for (RouterIndex router = 0; router < outcome_.at_end.size(); ++router) {
      const Holdings& last = outcome_.at_end[router];
      if (const std::size_t first = outcome_.at_start[router].descriptors;
          last.descriptors > first) {
        return Disagreement{
            "descriptors", router,
            fmt::format("{} are open, and {} were at first", last.descriptors, first)};
      }
      const std::size_t halfway =
          std::max(outcome_.halfway[router].kilobytes, outcome_.halfway[outcome_.spared].kilobytes);
      if (last.kilobytes > halfway + slack_kilobytes) {
        return Disagreement{
            "memory", router,
            fmt::format("it has grown from {} kB to {} kB", halfway, last.kilobytes)};
      }
    }
    return std::nullopt;
  }

  void note(const std::string& kind, const std::string& text) {
    on_event_(outcome_.events.emplace_back(Event{elapsed(), outcome_.rounds, kind, text}));
  }

  [[nodiscard]] Duration elapsed() const { return lab::now() - began_; }

  lab::Lab& lab_;
  Terms terms_;
  const std::function<void(const Event&)>& on_event_;
  Mischief mischief_;
  Outcome outcome_;
  Time began_ = lab::now();
};

}  // namespace

Outcome run_trial(lab::Lab& lab, const Terms& terms,
                  const std::function<void(const Event&)>& on_event) {
  return Trial{lab, terms, on_event}.run();
}

}  // namespace byway::chaos
