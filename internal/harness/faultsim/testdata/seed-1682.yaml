version: 1
name: faults
seed: 1682
spaces:
  - {name: s, group: "239.1.1.1:4000", unsignalled: none, fields: [{name: x, offset: 0, type: u32}, {name: y, offset: 4, type: f32}]}
topology:
  routers: r1..r4
  hosts: h1..h8
  plain_routers: [r4, r2]
  links:
    - {ends: [r2, r1, h4], jitter: 0ms}
    - {ends: [r3, r2], jitter: 1ms}
    - {ends: [r1, r3, r2, r4], jitter: 1ms}
    - {ends: [h1, r2], jitter: 0ms}
    - {ends: [h2, r2], jitter: 1ms}
    - {ends: [h3, r3], jitter: 0ms}
    - {ends: [h5, r4], jitter: 1ms}
    - {ends: [h6, r3, h8], jitter: 1ms}
    - {ends: [h7, r3], jitter: 0ms}
receivers:
  - {host: h4, space: s, filter: "x < 86 && y > 91 || x < 4 && y > 8"}
  - {host: h2, space: s, filter: "one_in(5) || x >= 83 && x < 103 || one_in(5)"}
events:
  - {at: 500ms, control: {loss: 10%}}
  - {at: 5.851s, control: {}}
senders:
  - {host: h7, space: s, start: 500ms, generate: {entities: 5, rate: 2, speed: 30, duration: 2.356s, ranges: {x: [0, 100], y: [0, 100]}}}
  - {host: h2, space: s, start: 500ms, generate: {entities: 5, rate: 2, speed: 30, duration: 1.658s, ranges: {x: [0, 49], y: [0, 100]}}}
