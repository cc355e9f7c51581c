version: 1
name: faults
seed: 9685
filtering: {strategy: cooperative, budget: 1}
spaces: [{name: s, group: "239.1.1.1:4000", fields: [{name: x, offset: 0, type: u32}, {name: y, offset: 4, type: f32}]}]
topology:
  routers: r1..r6
  hosts: h1..h4
  links:
    - {ends: [r2, r1], delay: 1ms, jitter: 1ms}
    - {ends: [r3, r2], delay: 0ms, jitter: 0ms}
    - {ends: [r4, r1, h1], delay: 1ms, jitter: 0ms}
    - {ends: [r5, r1], delay: 0ms, jitter: 0ms}
    - {ends: [r6, r3], delay: 4ms, jitter: 1ms}
    - {ends: [r5, r2], delay: 2ms, jitter: 0ms}
    - {ends: [r4, r3], delay: 3ms, jitter: 1ms}
    - {ends: [r3, r5], delay: 4ms, jitter: 1ms}
    - {ends: [h2, r6, h4], delay: 0ms, jitter: 1ms}
    - {ends: [h3, r6], delay: 3ms, jitter: 0ms}
receivers:
  - {host: h3, space: s, filter: "x < 29 && y > 87 || one_in(5)"}
events:
  - {at: 1.28s, leave: {host: h3, space: s}}
  - {at: 1.691s, link_down: [h2, r6]}
  - {at: 1.711s, link_up: [h2, r6]}
  - {at: 2.951s, link_down: [r5, r1]}
  - {at: 3.951s, link_up: [r5, r1]}
  - {at: 4.251s, link_down: [r5, r1]}
  - {at: 2.69s, link_down: [r4, r1]}
  - {at: 2.71s, link_up: [r4, r1]}
  - {at: 2.73s, link_down: [r4, r1]}
  - {at: 2.75s, link_up: [r4, r1]}
  - {at: 2.751s, link_down: [r4, r1]}
  - {at: 2.771s, link_up: [r4, r1]}
  - {at: 2.134s, join: {host: h4, space: s, filter: "near(x, y, 76, 43, 25)"}}
  - {at: 1.838s, leave: {host: h3, space: s}}
  - {at: 500ms, control: {loss: 10%, repeat: 20%, reorder: 0%}}
  - {at: 5.251s, control: {}}
senders:
  - {host: h4, space: s, start: 500ms, region: "x < 90", generate: {entities: 50, rate: 2, speed: 30, duration: 10.251s}}
  - {host: h1, space: s, start: 500ms, region: "x < 90", generate: {entities: 50, rate: 2, speed: 30, duration: 10.251s}}
