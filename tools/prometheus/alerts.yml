# Example alerts on `bywayd --metrics`, for a scrape job named byway. See docs/watching.md.
groups:
  - name: byway
    rules:
      - alert: BywayDown
        expr: up{job="byway"} == 0
        for: 1m
        labels: {severity: critical}
        annotations: {summary: "bywayd on {{ $labels.instance }} does not answer"}
      # A neighbour that is given up has no series of its own any more.
      - alert: BywayNeighborLost
        expr: byway_interface_neighbors < max_over_time(byway_interface_neighbors[1h])
        for: 1m
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.interface }} has fewer neighbours than in the last hour"}
      - alert: BywayNeighborStuck
        expr: byway_neighbor_up == 0
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "No adjacency with {{ $labels.neighbor }}: see `byway show neighbors`"}
      - alert: BywayLinksFlap
        expr: increase(byway_events_total{event="adjacency_failures"}[15m]) > 10
        labels: {severity: warning}
        annotations: {summary: "Links keep failing: see `byway watch`"}
      - alert: BywayRepairsNotArmed
        expr: byway_next_hops_armed < byway_next_hops_repairable
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "The kernel lacks repairs of class {{ $labels.class }}: see `byway show repairs`"}
      - alert: BywayClassOverLimits
        expr: byway_class_paths_over_limits > 0
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "Class {{ $labels.class }} has paths that miss its limits"}
      - alert: BywayRoutesRefused
        expr: increase(byway_events_total{event="netlink_routes_refused"}[5m]) > 0
        for: 10m
        labels: {severity: warning}
        annotations: {summary: "Linux keeps refusing routes: see the log"}
      - alert: BywayMapFull
        expr: byway_map_full == 1
        for: 1m
        labels: {severity: critical}
        annotations: {summary: "The map of {{ $labels.map }} is full: see the log, and docs/security.md"}
      - alert: BywayOverLimit
        expr: increase(byway_over_limit_total[10m]) > 0
        labels: {severity: warning}
        annotations: {summary: "A limit turns input away ({{ $labels.limit }}): see docs/security.md"}
      - alert: BywayForgeries
        expr: sum by (instance) (increase(byway_packets_total{outcome="forged"}[10m])) > 0
        labels: {severity: warning}
        annotations: {summary: "A host sends what only routers may: find it with `byway trace 0.0.0.0/0`"}
      - alert: BywayBgpSessionDown
        expr: byway_bgp_session_up == 0
        for: 2m
        labels: {severity: critical}
        annotations: {summary: "The BGP session with {{ $labels.neighbor }} is down"}
      - alert: BywayUplinkDown
        expr: byway_uplink_up == 0
        for: 2m
        labels: {severity: warning}
        annotations: {summary: "Uplink {{ $labels.interface }} does not answer in {{ $labels.family }}"}
      - alert: BywayAnycastGroupEmpty
        expr: byway_anycast_members == 0
        for: 1m
        labels: {severity: critical}
        annotations: {summary: "No server is behind {{ $labels.group }}"}
      - alert: BywayConfigurationNotInForce
        expr: byway_config_reload_failed + byway_config_rolled_back > 0
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "A reload was refused or rolled back: see `byway reload --dry-run`"}
