version: 1
name: faults
seed: 254
spaces:
  - {name: s, group: "239.1.1.1:4000", fields: [{name: x, offset: 0, type: u32}, {name: y, offset: 4, type: f32}]}
topology:
  hosts: h1..h7
  plain_routers: [r1]
  links:
    - {ends: [h1, r1], jitter: 0ms}
    - {ends: [h2, r1, h3], jitter: 0ms}
    - {ends: [h4, r1, h6], jitter: 1ms}
    - {ends: [h5, r1], jitter: 0ms}
    - {ends: [h7, r1], jitter: 0ms}
receivers:
  - {host: h5, space: s, filter: "near(x, y, 87, 17, 25) || one_in(5)"}
events:
  - {at: 1.055s, restart: r1}
  - {at: 0s, control: {loss: 80%}}
  - {at: 4.829s, control: {}}
senders:
  - {host: h6, space: s, start: 5.199s, generate: {entities: 5, rate: 2, speed: 30, duration: 5.13s, ranges: {x: [0, 100], y: [0, 100]}}}
