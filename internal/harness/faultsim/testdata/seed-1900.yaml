version: 1
name: faults
seed: 1900
filtering: {strategy: merge, budget: 1}
spaces: [{name: s, group: "239.1.1.1:4000", fields: [{name: x, offset: 0, type: u32}, {name: y, offset: 4, type: f32}]}]
topology:
  routers: r1..r7
  hosts: h1..h5
  links:
    - {ends: [r2, r1], delay: 0ms, jitter: 0ms}
    - {ends: [r3, r2], delay: 3ms, jitter: 1ms}
    - {ends: [r4, r3], delay: 2ms, jitter: 0ms}
    - {ends: [r5, r1], delay: 4ms, jitter: 1ms}
    - {ends: [r6, r3], delay: 0ms, jitter: 1ms}
    - {ends: [r7, r4], delay: 1ms, jitter: 1ms}
    - {ends: [r2, r5], delay: 2ms, jitter: 1ms}
    - {ends: [r6, r1], delay: 1ms, jitter: 0ms}
    - {ends: [r7, r5], delay: 1ms, jitter: 1ms}
    - {ends: [r3, r1], delay: 2ms, jitter: 0ms}
    - {ends: [r5, r6], delay: 3ms, jitter: 1ms}
    - {ends: [h1, r2], delay: 3ms, jitter: 1ms}
    - {ends: [h2, r3], delay: 0ms, jitter: 1ms}
    - {ends: [h3, r3], delay: 4ms, jitter: 1ms}
    - {ends: [h4, r2], delay: 3ms, jitter: 0ms}
    - {ends: [h5, r3], delay: 2ms, jitter: 0ms}
receivers:
  - {host: h5, space: s, filter: "x >= 29 && x < 49"}
  - {host: h5, space: s, filter: "x < 77 && y > 89"}
  - {host: h2, space: s, filter: "near(x, y, 88, 70, 25) || near(x, y, 4, 10, 25) || near(x, y, 28, 75, 25)"}
  - {host: h5, space: s, filter: "one_in(5) || x < 76 && y > 60 || x < 31 && y > 86"}
  - {host: h4, space: s, filter: "near(x, y, 2, 69, 25)"}
events:
  - {at: 2.397s, link_down: [h5, r3]}
  - {at: 3.397s, link_up: [h5, r3]}
  - {at: 1.649s, change: {host: h4, space: s, filter: "one_in(5)"}}
  - {at: 2.454s, link_down: [r1, r3]}
  - {at: 2.455s, link_up: [r1, r3]}
  - {at: 3.455s, link_down: [r1, r3]}
  - {at: 2.334s, join: {host: h1, space: s, filter: "one_in(5)"}}
  - {at: 1.4s, leave: {host: h4, space: s}}
  - {at: 2.469s, link_down: [r2, r3]}
  - {at: 3.469s, link_up: [r2, r3]}
  - {at: 3.47s, link_down: [r2, r3]}
  - {at: 1.261s, leave: {host: h2, space: s}}
  - {at: 1.644s, restart: r1}
  - {at: 500ms, control: {loss: 10%, repeat: 0%, reorder: 0%}}
  - {at: 3.471s, control: {}}
senders:
  - {host: h2, space: s, start: 500ms, region: "x <= 100", generate: {entities: 50, rate: 2, speed: 30, duration: 8.471s}}
