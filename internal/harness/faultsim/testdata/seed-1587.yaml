version: 1
name: faults
seed: 1587
spaces:
  - {name: s, group: "239.1.1.1:4000", unsignalled: none, fields: [{name: x, offset: 0, type: u32}, {name: y, offset: 4, type: f32}]}
topology:
  routers: r1..r4
  hosts: h1..h4
  plain_routers: [r2]
  links:
    - {ends: [r4, r2]}
    - {ends: [r2, r1]}
    - {ends: [r1, r2]}
    - {ends: [h1, r1]}
    - {ends: [h2, r4]}
    - {ends: [h3, r1]}
    - {ends: [h4, r2]}
receivers:
  - {host: h4, space: s, filter: "one_in(5)"}
  - {host: h2, space: s, filter: "near(x, y, 21, 94, 25) || one_in(5) || near(x, y, 43, 32, 25)"}
senders:
  - {host: h2, space: s, start: 500ms, generate: {entities: 3, rate: 2, speed: 30, duration: 1.851s, ranges: {x: [0, 49], y: [0, 100]}}}
  - {host: h1, space: s, start: 500ms, generate: {entities: 15, rate: 2, speed: 30, duration: 2.039s, ranges: {x: [0, 49], y: [0, 100]}}}
