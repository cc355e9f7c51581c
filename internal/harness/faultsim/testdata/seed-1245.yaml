version: 1
name: faults
seed: 1245
filtering: {strategy: merge, budget: 1}
spaces: [{name: s, group: "239.1.1.1:4000", fields: [{name: x, offset: 0, type: u32}, {name: y, offset: 4, type: f32}]}]
topology:
  routers: r1..r7
  hosts: h1..h7
  links:
    - {ends: [r2, r1], delay: 3ms, jitter: 1ms}
    - {ends: [r3, r2], delay: 0ms, jitter: 0ms}
    - {ends: [r4, r2], delay: 3ms, jitter: 0ms}
    - {ends: [r5, r4], delay: 3ms, jitter: 0ms}
    - {ends: [r6, r5], delay: 2ms, jitter: 0ms}
    - {ends: [r7, r2], delay: 4ms, jitter: 0ms}
    - {ends: [r5, r7], delay: 4ms, jitter: 0ms}
    - {ends: [r5, r2], delay: 3ms, jitter: 0ms}
    - {ends: [h1, r6], delay: 4ms, jitter: 1ms}
    - {ends: [h2, r4], delay: 1ms, jitter: 1ms}
    - {ends: [h3, r6], delay: 1ms, jitter: 0ms}
    - {ends: [h4, r4], delay: 4ms, jitter: 0ms}
    - {ends: [h5, r6], delay: 3ms, jitter: 0ms}
    - {ends: [h6, r5], delay: 2ms, jitter: 1ms}
    - {ends: [h7, r3], delay: 0ms, jitter: 0ms}
receivers:
  - {host: h5, space: s, filter: "one_in(5) || x >= 38 && x < 58 || x >= 18 && x < 38"}
  - {host: h4, space: s, filter: "x >= 20 && x < 40"}
  - {host: h2, space: s, filter: "near(x, y, 14, 26, 25)"}
  - {host: h5, space: s, filter: "near(x, y, 96, 46, 25) || one_in(5) || x < 81 && y > 14"}
  - {host: h6, space: s, filter: "near(x, y, 79, 79, 25)"}
  - {host: h4, space: s, filter: "x >= 47 && x < 67"}
events:
  - {at: 1.325s, link_down: [r3, h7]}
  - {at: 1.07s, link_down: [h7, r3]}
  - {at: 1.37s, link_up: [h7, r3]}
  - {at: 2.69s, link_down: [r6, h3]}
  - {at: 1.425s, link_down: [r4, r2]}
  - {at: 1.426s, link_up: [r4, r2]}
  - {at: 1.726s, link_down: [r4, r2]}
  - {at: 500ms, control: {loss: 30%, repeat: 20%, reorder: 30%}}
  - {at: 2.691s, control: {}}
senders:
  - {host: h4, space: s, start: 500ms, region: "x < 90", generate: {entities: 50, rate: 2, speed: 30, duration: 7.691s}}
  - {host: h7, space: s, start: 500ms, region: "x < 90", generate: {entities: 50, rate: 2, speed: 30, duration: 7.691s}}
