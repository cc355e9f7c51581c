version: 1
name: faults
seed: 4728
filtering: {strategy: merge, budget: 1}
spaces: [{name: s, group: "239.1.1.1:4000", fields: [{name: x, offset: 0, type: u32}, {name: y, offset: 4, type: f32}]}]
topology:
  routers: r1..r7
  hosts: h1..h6
  links:
    - {ends: [r2, r1], delay: 1ms, jitter: 0ms}
    - {ends: [r3, r2], delay: 4ms, jitter: 1ms}
    - {ends: [r4, r1], delay: 2ms, jitter: 0ms}
    - {ends: [r5, r4], delay: 0ms, jitter: 1ms}
    - {ends: [r6, r5], delay: 0ms, jitter: 1ms}
    - {ends: [r7, r5], delay: 0ms, jitter: 1ms}
    - {ends: [r6, r7], delay: 4ms, jitter: 1ms}
    - {ends: [r2, r7], delay: 0ms, jitter: 0ms}
    - {ends: [r6, r7], delay: 3ms, jitter: 0ms}
    - {ends: [r5, r6], delay: 3ms, jitter: 1ms}
    - {ends: [h1, r5], delay: 1ms, jitter: 0ms}
    - {ends: [h2, r2], delay: 1ms, jitter: 1ms}
    - {ends: [h3, r6], delay: 1ms, jitter: 1ms}
    - {ends: [h4, r7], delay: 0ms, jitter: 1ms}
    - {ends: [h5, r6], delay: 4ms, jitter: 1ms}
    - {ends: [h6, r5], delay: 4ms, jitter: 0ms}
receivers:
  - {host: h5, space: s, filter: "one_in(5) || x >= 49 && x < 69"}
  - {host: h3, space: s, filter: "one_in(5) || x < 3 && y > 66 || one_in(5)"}
  - {host: h4, space: s, filter: "x >= 67 && x < 87 || x < 34 && y > 95"}
  - {host: h5, space: s, filter: "x >= 55 && x < 75 || near(x, y, 42, 88, 25)"}
  - {host: h1, space: s, filter: "one_in(5) || x < 30 && y > 70 || one_in(5)"}
events:
  - {at: 1.075s, link_down: [h3, r6]}
  - {at: 1.095s, link_up: [h3, r6]}
  - {at: 1.58s, link_down: [r2, r3]}
  - {at: 1.6s, link_up: [r2, r3]}
  - {at: 1.9s, link_down: [r2, r3]}
  - {at: 1.496s, restart: h6}
  - {at: 1.282s, leave: {host: h3, space: s}}
  - {at: 1.209s, link_down: [r7, r5]}
  - {at: 1.21s, link_up: [r7, r5]}
  - {at: 1.23s, link_down: [r7, r5]}
  - {at: 500ms, control: {loss: 10%, repeat: 20%, reorder: 30%}}
  - {at: 2.9s, control: {}}
senders:
  - {host: h1, space: s, start: 500ms, region: "x <= 100", generate: {entities: 50, rate: 2, speed: 30, duration: 7.9s}}
