version: 1
name: faults
seed: 508
spaces:
  - {name: s, group: "239.1.1.1:4000", fields: [{name: x, offset: 0, type: u32}, {name: y, offset: 4, type: f32}]}
topology:
  routers: r1..r3
  hosts: h1..h6
  links:
    - {ends: [r1, r2, h2], delay: 4ms}
    - {ends: [r2, r3, h1], delay: 0ms}
    - {ends: [r2, r1, h4], delay: 2ms}
    - {ends: [r1, r2, h5], delay: 1ms}
    - {ends: [h3, r3], delay: 1ms}
    - {ends: [h6, r1], delay: 0ms}
receivers:
  - {host: h2, space: s, filter: "x >= 73 && x < 93 || one_in(5) || one_in(5)"}
events:
  - {at: 1.404s, change: {host: h2, space: s}}
  - {at: 0s, control: {loss: 60%}}
  - {at: 2.77s, control: {}}
senders:
  - {host: h6, space: s, start: 500ms, generate: {entities: 15, rate: 2, speed: 30, duration: 759ms, ranges: {x: [0, 100], y: [0, 100]}}}
  - {host: h6, space: s, start: 1.559s, generate: {entities: 15, rate: 2, speed: 30, duration: 6.711s, ranges: {x: [0, 100], y: [0, 100]}}}
  - {host: h2, space: s, start: 500ms, generate: {entities: 3, rate: 2, speed: 30, duration: 631ms, ranges: {x: [0, 100], y: [0, 100]}}}
