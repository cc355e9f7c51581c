version: 1
name: faults
seed: 1259
spaces:
  - {name: s, group: "239.1.1.1:4000", unsignalled: none, fields: [{name: x, offset: 0, type: u32}, {name: y, offset: 4, type: f32}]}
topology:
  routers: r1..r8
  hosts: h1..h8
  plain_routers: [r4]
  links:
    - {ends: [r7, r4], delay: 2ms, jitter: 0ms}
    - {ends: [r4, r7], delay: 3ms, jitter: 0ms}
    - {ends: [r2, r1, r4], delay: 1ms, jitter: 1ms}
    - {ends: [r5, r3], delay: 0ms, jitter: 1ms}
    - {ends: [r3, r2, h2], delay: 3ms, jitter: 1ms}
    - {ends: [r4, r1, h5], delay: 2ms, jitter: 1ms}
    - {ends: [h1, r7], delay: 4ms, jitter: 0ms}
    - {ends: [h3, r5], delay: 3ms, jitter: 0ms}
    - {ends: [h4, r4], delay: 1ms, jitter: 1ms}
    - {ends: [h6, r1], delay: 3ms, jitter: 0ms}
    - {ends: [h7, r1], delay: 1ms, jitter: 1ms}
    - {ends: [h8, r7], delay: 1ms, jitter: 1ms}
receivers:
  - {host: h5, space: s, filter: "near(x, y, 58, 53, 25) || x < 10 && y > 81"}
  - {host: h3, space: s, filter: "x >= 82 && x < 102 || near(x, y, 41, 9, 25)"}
senders:
  - {host: h6, space: s, start: 500ms, generate: {entities: 25, rate: 2, speed: 30, duration: 1.985s, ranges: {x: [0, 100], y: [0, 100]}}}
  - {host: h1, space: s, start: 500ms, generate: {entities: 25, rate: 2, speed: 30, duration: 1.456s, ranges: {x: [0, 100], y: [0, 100]}}}
