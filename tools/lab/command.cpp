#include "tools/lab/command.h"

#include <unistd.h>

#include <iostream>

#include "control/net/result.h"
#include "control/net/text.h"
#include "tools/chaos/command.h"
#include "tools/lab/answer.h"
#include "tools/lab/converge.h"
#include "tools/lab/delay_line.h"
#include "tools/lab/ends.h"
#include "tools/lab/lab.h"
#include "tools/lab/layout.h"
#include "tools/lab/machine.h"
#include "tools/lab/suite.h"

namespace byway::lab {
namespace {

struct LinkChoice {
  std::string from;
  std::string to;
  std::optional<unsigned> number;

  [[nodiscard]] std::vector<Port> ports(const Spec& spec) const {
    std::vector<Port> all = spec.ports_between(spec.router(from), spec.router(to));
    if (!number) return all;
    if (*number > all.size()) {
      throw InputError{"--link: these routers have only " + std::to_string(all.size())};
    }
    return {all[*number - 1]};
  }
};

void add_link_option(cli::Command command, LinkChoice& link) {
  command.option("--link", link.number, "Which of several parallel links; all without it")
      .between(1, max_links);
}

void add_exec(cli::Command lab, const std::string& name) {
  struct Options {
    std::string router;
    bool host = false;
    Words words;
  };
  cli::Command exec = lab.subcommand("exec", "Run a program on a router or its host");
  auto& options = exec.state<Options>();
  exec.flag("--host", options.host, "On the router's host");
  exec.option("ROUTER", options.router, "Its id or label").required();
  exec.option("PROGRAM", options.words, "With its arguments, after --").required();
  exec.action([&] {
    const Lab found{name};
    const Place place{.router = found.spec().router(options.router), .on_router = !options.host};
    Words words{"ip", "netns", "exec", netns_of(found.spec(), place)};
    words.insert(words.end(), options.words.begin(), options.words.end());
    // Left running, it would keep the namespace alive after `down`.
    record_process(getpid(),
                   process_file(found.spec(), place.router, "exec-" + std::to_string(getpid())));
    become(words);
  });
}

void add_ask(cli::Command lab, const std::string& name) {
  cli::Command ask = lab.subcommand("ask", "Give a command to a router's byway, vtysh or birdc");
  auto& router = ask.state<std::string>();
  auto& words = ask.state<Words>();
  ask.option("ROUTER", router, "Its id or label").required();
  ask.option("WORDS", words, "Such as: show neighbors. Put -- before them if any is an option")
      .required();
  const bool& json = ask.json_flag();
  ask.action([&] {
    const Lab found{name};
    if (json) words.emplace_back("--json");
    become(suite_of(found.spec(), found.spec().router(router))->client(words));
  });
}

void add_cut(cli::Command lab, const std::string& name) {
  cli::Command cut = lab.subcommand("cut", "Cut the link between two routers");
  auto& link = cut.state<LinkChoice>();
  auto& how = cut.state<std::string>() = to_string(Cut::carrier);
  cut.option("A", link.from, "A router").required();
  cut.option("B", link.to, "Its neighbour").required();
  cut.option("--how", how, "one-way loses only what A sends").one_of(cut_names());
  add_link_option(cut, link);
  cut.action([&] {
    Lab found{name};
    found.cut(link.ports(found.spec()), parse_cut(how).value_or(Cut::carrier));
  });
}

std::vector<Port> both_ways(const Spec& spec, const std::vector<Port>& ports) {
  std::vector<Port> both = ports;
  for (const Port& port : ports) both.push_back(spec.port(port.opposite()));
  return both;
}

void add_shape(cli::Command lab, const std::string& name) {
  struct Options {
    LinkChoice link;
    Shape shape;
    std::string loss = "0%";
    std::optional<std::string> rate;
    bool one_way = false;
  };
  cli::Command shape = lab.subcommand("shape", "Set a link's delay, jitter, loss and rate");
  auto& options = shape.state<Options>();
  shape.option("A", options.link.from, "A router").required();
  shape.option("B", options.link.to, "Its neighbour").required();
  shape.option("--delay", options.shape.delay, "In each direction");
  shape.option("--jitter", options.shape.jitter, "The most by which a frame's delay differs");
  shape.option("--loss", options.loss, "Such as 5% or 0.05");
  shape.option("--rate", options.rate, "Such as 10Mbit");
  shape.flag("--one-way", options.one_way, "Only what A sends");
  add_link_option(shape, options.link);
  shape.action([&] {
    options.shape.loss = parse_loss(options.loss);
    if (options.rate) {
      options.shape.rate = parse_bandwidth(*options.rate);
      if (!options.shape.rate) {
        throw InputError{"'" + printable(*options.rate) + "' is not a rate, such as 10Mbit"};
      }
    }
    check(options.shape);
    Lab found{name};
    const std::vector<Port> ports = options.link.ports(found.spec());
    found.shape(options.one_way ? ports : both_ways(found.spec(), ports), options.shape);
  });
}

void add_delay_line(cli::Command lab) {
  cli::Command line = lab.subcommand("delay-line", "What `shape` starts where there is no netem");
  auto& device = line.state<std::string>();
  auto& dial = line.state<std::string>();
  line.option("DEVICE", device, "The tap device to make").required();
  line.option("DIAL", dial, "The file that holds its setting").required();
  line.action([&] { run_delay_line(device, dial); });
}

void add_answer(cli::Command lab) {
  cli::Command answer =
      lab.subcommand("answer", "Answer each line on TCP and UDP port 7000 with a name");
  auto& name = answer.state<std::string>();
  auto& address = answer.state<std::string>();
  answer.option("NAME", name, "What to answer").required();
  answer.option("ADDRESS", address, "Where to listen, such as a group's address").required();
  answer.action([&] {
    const auto parsed = Address::parse(address);
    if (!parsed) throw InputError{"'" + printable(address) + "' is not an IP address"};
    run_answerer(printable(name), *parsed);
  });
}

void mend_links(Lab& lab, const std::vector<Port>& ports) {
  lab.shape(both_ways(lab.spec(), ports), {});
  lab.restore(ports);
}

void restore_all(Lab& lab) {
  mend_links(lab, lab.spec().ports());
  for (RouterIndex router = 0; router < lab.spec().routers.size(); ++router) lab.revive(router);
}

void add_restore(cli::Command lab, const std::string& name) {
  cli::Command restore = lab.subcommand("restore", "Mend a link, a router, or everything");
  auto& link = restore.state<LinkChoice>();
  restore.option("A", link.from, "A router");
  restore.option("B", link.to, "Its neighbour, to mend the link between them");
  add_link_option(restore, link);
  restore.action([&] {
    Lab found{name};
    if (!link.to.empty()) return mend_links(found, link.ports(found.spec()));
    if (link.number) throw InputError{"--link needs two routers"};
    if (!link.from.empty()) return found.revive(found.spec().router(link.from));
    restore_all(found);
  });
}

void add_router_commands(cli::Command lab, const std::string& name) {
  struct Verb {
    const char* word;
    const char* help;
    void (*act)(Lab&, RouterIndex);
  };
  const std::vector<Verb> verbs{{"kill", "Kill routers: their links go silent, with carriers up",
                                 [](Lab& found, RouterIndex router) { found.kill(router); }},
                                {"stop", "End routers' daemons with SIGTERM",
                                 [](Lab& found, RouterIndex router) { found.stop(router); }},
                                {"start", "Start routers' daemons again",
                                 [](Lab& found, RouterIndex router) { found.start(router); }},
                                {"pause", "Freeze routers' daemons with SIGSTOP",
                                 [](Lab& found, RouterIndex router) { found.pause(router); }},
                                {"resume", "Let frozen daemons continue",
                                 [](Lab& found, RouterIndex router) { found.resume(router); }}};
  for (const Verb& verb : verbs) {
    cli::Command command = lab.subcommand(verb.word, verb.help);
    auto& names = command.state<Words>();
    command.option("ROUTERS", names, "Their ids or labels").required();
    command.action([&name, &names, verb] {
      Lab found{name};
      for (const RouterIndex router : found.spec().routers_called(names)) verb.act(found, router);
    });
  }
}

void add_wait(cli::Command lab, const std::string& name) {
  cli::Command wait = lab.subcommand("wait", "Wait until the routers have converged");
  auto& timeout = wait.state<Duration>() = convergence_timeout;
  wait.option("--timeout", timeout, "Fail after this long");
  wait.action([&] { wait_converged(Lab{name}, timeout); });
}

void add_log(cli::Command lab, const std::string& name) {
  cli::Command log = lab.subcommand("log", "Print what a router's daemons have logged");
  auto& router = log.state<std::string>();
  log.option("ROUTER", router, "Its id or label").required();
  log.action([&] {
    const Lab found{name};
    std::cout << found.log(found.spec().router(router), SIZE_MAX);
  });
}

void add_down(cli::Command lab, const std::string& name) {
  cli::Command down = lab.subcommand("down", "Remove the lab, with all that it started");
  bool& all = down.state<bool>();
  down.flag("--all", all, "Every lab on this machine");
  down.action([&] {
    require_privileges();
    for (const std::string& each : all ? lab_names() : Words{name}) {
      if (!std::filesystem::exists(lab_folder(each))) {
        std::cerr << "byway: no lab called '" << each << "' is up\n";
      }
      take_down(each);
    }
  });
}

}  // namespace

void add_commands(cli::Command root) {
  cli::Command lab = root.subcommand("lab", "Run a topology in network namespaces");
  auto& name = lab.state<std::string>() = default_lab_name;
  lab.option("--name", name, "Which lab; several can be up at once");
  add_up_command(lab, name);
  add_status_command(lab, name);
  add_exec(lab, name);
  add_ask(lab, name);
  add_log(lab, name);
  add_flow_command(lab, name);
  add_cut(lab, name);
  add_shape(lab, name);
  add_router_commands(lab, name);
  add_restore(lab, name);
  add_wait(lab, name);
  add_down(lab, name);
  chaos::add_command(lab, name);
  add_demo_command(lab);
  add_answer(lab);
  add_delay_line(lab);
}

}  // namespace byway::lab
