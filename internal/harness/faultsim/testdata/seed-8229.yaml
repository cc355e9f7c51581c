version: 1
name: faults
seed: 8229
filtering: {strategy: merge, budget: 0, cost: traffic}
spaces:
  - {name: s, group: "239.1.1.1:4000", fields: [{name: x, offset: 0, type: u32}, {name: y, offset: 4, type: f32}]}
topology:
  routers: r1..r3
  hosts: h1..h8
  plain_routers: [r2]
  links:
    - {ends: [r2, r1], delay: 0ms, jitter: 1ms, mtu: 1000}
    - {ends: [r3, r2], delay: 2ms, jitter: 1ms}
    - {ends: [h1, r3, h7], delay: 0ms, jitter: 1ms}
    - {ends: [h2, r1, h6], delay: 1ms, jitter: 0ms}
    - {ends: [h3, r2], delay: 4ms, jitter: 1ms}
    - {ends: [h4, r3], delay: 2ms, jitter: 1ms, mtu: 1000}
    - {ends: [h5, r1], delay: 2ms, jitter: 1ms, mtu: 1420}
    - {ends: [h8, r2], delay: 0ms, jitter: 0ms}
receivers:
  - {host: h7, space: s, priority: 7, filter: "one_in(5)"}
  - {host: h5, space: s, priority: 7, filter: "one_in(5) || x < 97 && y > 59"}
  - {host: h8, space: s, priority: 0, filter: "one_in(5)"}
  - {host: h8, space: s}
  - {host: h7, space: s, priority: 0, filter: "near(x, y, 39, 87, 25) || x < 79 && y > 74 || x >= 58 && x < 78"}
  - {host: h5, space: s, priority: 0, filter: "x >= 7 && x < 27 || x >= 49 && x < 69 || one_in(5)"}
  - {host: h3, space: s}
  - {host: h4, space: s, priority: 0, filter: "one_in(5)"}
events:
  - {at: 1.113s, link_down: [r2, h8]}
  - {at: 2.113s, link_up: [r2, h8]}
  - {at: 2.114s, link_down: [r2, h8]}
  - {at: 3.114s, link_up: [r2, h8]}
  - {at: 3.134s, link_down: [r2, h8]}
  - {at: 3.434s, link_up: [r2, h8]}
  - {at: 1.218s, link_down: [h4, r3]}
  - {at: 1.219s, link_up: [h4, r3]}
  - {at: 2.219s, link_down: [h4, r3]}
  - {at: 0s, control: {loss: 30%, repeat: 20%, reorder: 30%}}
  - {at: 1.108s, control: {}}
senders:
  - {host: h7, space: s, region: "x < 50", start: 500ms, generate: {entities: 15, rate: 2, speed: 30, size: 8, duration: 1.485s, ranges: {x: [0, 100], y: [0, 100]}}}
  - {host: h7, space: s, region: "x < 50", start: 1.985s, generate: {entities: 15, rate: 2, speed: 30, size: 8, duration: 4.623s, ranges: {x: [0, 100], y: [0, 100]}}}
  - {host: h5, space: s, region: "x <= 100", start: 500ms, generate: {entities: 3, rate: 2, speed: 30, size: 8, duration: 785ms, ranges: {x: [0, 49], y: [0, 100]}}}
  - {host: h5, space: s, region: "x <= 100", start: 5.285s, generate: {entities: 3, rate: 2, speed: 30, size: 8, duration: 1.323s, ranges: {x: [0, 100], y: [0, 100]}}}
  - {host: h7, space: s, region: "x < 50", start: 500ms, generate: {entities: 5, rate: 2, speed: 30, size: 8, duration: 1.377s, ranges: {x: [0, 49], y: [0, 100]}}}
  - {host: h7, space: s, region: "x < 50", start: 5.877s, generate: {entities: 5, rate: 2, speed: 30, size: 8, duration: 1s, ranges: {x: [0, 100], y: [0, 100]}}}
