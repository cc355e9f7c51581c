version: 1
name: faults
seed: 735
filtering: {strategy: merge, budget: 0}
spaces: [{name: s, group: "239.1.1.1:4000", fields: [{name: x, offset: 0, type: u32}, {name: y, offset: 4, type: f32}]}]
topology:
  routers: r1..r4
  hosts: h1..h5
  links:
    - {ends: [r2, r1, h2], delay: 0ms, jitter: 1ms}
    - {ends: [r3, r1, h1], delay: 3ms, jitter: 0ms}
    - {ends: [r4, r3], delay: 2ms, jitter: 1ms}
    - {ends: [h3, r2], delay: 2ms, jitter: 1ms}
    - {ends: [h4, r4], delay: 3ms, jitter: 1ms}
    - {ends: [h5, r1], delay: 4ms, jitter: 0ms}
receivers:
  - {host: h3, space: s, filter: "one_in(5) || x < 23 && y > 0"}
  - {host: h1, space: s, filter: "near(x, y, 98, 10, 25)"}
  - {host: h4, space: s, filter: "x >= 81 && x < 101 || x < 45 && y > 78 || one_in(5)"}
  - {host: h3, space: s, filter: "x < 64 && y > 49 || near(x, y, 30, 2, 25)"}
events:
  - {at: 2.745s, change: {host: h5, space: s, filter: "one_in(5) || one_in(5) || x >= 35 && x < 55"}}
  - {at: 2.092s, link_down: [r4, h4]}
  - {at: 2.392s, link_up: [r4, h4]}
  - {at: 2.412s, link_down: [r4, h4]}
  - {at: 2.413s, link_up: [r4, h4]}
  - {at: 2.433s, link_down: [r4, h4]}
  - {at: 2.434s, link_up: [r4, h4]}
  - {at: 2.736s, restart: r3}
  - {at: 1.711s, restart: r4}
  - {at: 1.29s, join: {host: h5, space: s, filter: "one_in(5)"}}
  - {at: 2.557s, leave: {host: h1, space: s}}
  - {at: 2.672s, link_down: [h5, r1]}
  - {at: 2.692s, link_up: [h5, r1]}
  - {at: 2.755s, restart: r1}
  - {at: 500ms, control: {loss: 10%, repeat: 20%, reorder: 30%}}
  - {at: 3.755s, control: {}}
senders:
  - {host: h2, space: s, start: 500ms, region: "x <= 100", generate: {entities: 50, rate: 2, speed: 30, duration: 8.755s}}
  - {host: h1, space: s, start: 500ms, region: "x < 90", generate: {entities: 50, rate: 2, speed: 30, duration: 8.755s}}
