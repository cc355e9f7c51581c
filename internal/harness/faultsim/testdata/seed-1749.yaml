version: 1
name: faults
seed: 1749
spaces:
  - {name: s, group: "239.1.1.1:4000", unsignalled: none, fields: [{name: x, offset: 0, type: u32}, {name: y, offset: 4, type: f32}]}
topology:
  routers: r1..r2
  hosts: h1..h8
  plain_routers: [r2]
  links:
    - {ends: [r2, r1]}
    - {ends: [r1, r2]}
    - {ends: [h1, r1]}
    - {ends: [h2, r1]}
    - {ends: [h3, r2]}
    - {ends: [h4, r2]}
    - {ends: [h5, r2]}
    - {ends: [h6, r1]}
    - {ends: [h7, r2]}
    - {ends: [h8, r1]}
receivers:
  - {host: h3, space: s, filter: "x >= 62 && x < 82 || x < 51 && y > 69 || x < 17 && y > 83"}
  - {host: h4, space: s, filter: "near(x, y, 27, 65, 25)"}
senders:
  - {host: h6, space: s, start: 500ms, generate: {entities: 3, rate: 2, speed: 30, duration: 1.503s, ranges: {x: [0, 49], y: [0, 100]}}}
  - {host: h4, space: s, start: 500ms, generate: {entities: 3, rate: 2, speed: 30, duration: 1.501s, ranges: {x: [0, 100], y: [0, 100]}}}
