version: 1
name: faults
seed: 9723
filtering: {strategy: merge, budget: 3}
spaces: [{name: s, group: "239.1.1.1:4000", fields: [{name: x, offset: 0, type: u32}, {name: y, offset: 4, type: f32}]}]
topology:
  routers: r1..r4
  hosts: h1..h8
  links:
    - {ends: [r2, r1], delay: 2ms, jitter: 1ms}
    - {ends: [r3, r2], delay: 2ms, jitter: 0ms}
    - {ends: [r4, r2], delay: 3ms, jitter: 1ms}
    - {ends: [r3, r1], delay: 3ms, jitter: 1ms}
    - {ends: [r1, r3], delay: 4ms, jitter: 1ms}
    - {ends: [r1, r4], delay: 0ms, jitter: 0ms}
    - {ends: [h1, r3], delay: 4ms, jitter: 0ms}
    - {ends: [h2, r2], delay: 4ms, jitter: 0ms}
    - {ends: [h3, r1], delay: 2ms, jitter: 1ms}
    - {ends: [h4, r3], delay: 2ms, jitter: 0ms}
    - {ends: [h5, r3], delay: 1ms, jitter: 1ms}
    - {ends: [h6, r2], delay: 0ms, jitter: 1ms}
    - {ends: [h7, r2], delay: 4ms, jitter: 0ms}
    - {ends: [h8, r4], delay: 2ms, jitter: 0ms}
receivers:
  - {host: h6, space: s, filter: "x < 30 && y > 4"}
  - {host: h8, space: s, filter: "x < 72 && y > 68 || x >= 85 && x < 105"}
  - {host: h6, space: s, filter: "x < 72 && y > 12"}
  - {host: h4, space: s, filter: "near(x, y, 2, 88, 25) || one_in(5)"}
  - {host: h7, space: s, filter: "near(x, y, 96, 99, 25)"}
  - {host: h1, space: s, filter: "x >= 23 && x < 43"}
  - {host: h3, space: s, filter: "x < 39 && y > 20 || one_in(5)"}
events:
  - {at: 2.377s, restart: r2}
  - {at: 1.264s, restart: r1}
  - {at: 2.707s, change: {host: h5, space: s, filter: "one_in(5) || near(x, y, 63, 0, 25) || x >= 80 && x < 100"}}
  - {at: 2.521s, link_down: [h4, r3]}
  - {at: 1.242s, restart: h3}
  - {at: 1.576s, link_down: [r3, r2]}
  - {at: 2.576s, link_up: [r3, r2]}
  - {at: 2.596s, link_down: [r3, r2]}
  - {at: 2.431s, join: {host: h7, space: s, filter: "x >= 13 && x < 33"}}
  - {at: 500ms, control: {loss: 0%, repeat: 20%, reorder: 30%}}
  - {at: 3.707s, control: {}}
senders:
  - {host: h6, space: s, start: 500ms, region: "x < 90", generate: {entities: 50, rate: 2, speed: 30, duration: 8.707s}}
