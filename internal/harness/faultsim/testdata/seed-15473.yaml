version: 1
name: faults
seed: 15473
filtering: {strategy: cooperative, budget: 0, cost: traffic}
spaces:
  - {name: s, group: "239.1.1.1:4000", fields: [{name: x, offset: 0, type: u32}, {name: y, offset: 4, type: f32}]}
topology:
  routers: r1..r8
  hosts: h1..h6
  links:
    - {ends: [r7, r4, r2], delay: 4ms, jitter: 0ms, mtu: 576}
    - {ends: [r5, r6, h4], delay: 0ms, jitter: 1ms}
    - {ends: [r7, r6, h1, h2, h6], delay: 3ms, jitter: 0ms}
    - {ends: [r3, r2, r4], delay: 3ms, jitter: 1ms, mtu: 1000}
    - {ends: [r7, r8], delay: 4ms, jitter: 1ms, mtu: 1420}
    - {ends: [r1, r2], delay: 1ms, jitter: 1ms, mtu: 1420}
    - {ends: [r5, r4], delay: 0ms, jitter: 1ms}
    - {ends: [r2, r1], delay: 4ms, jitter: 1ms, mtu: 1420}
    - {ends: [r6, r5], delay: 2ms, jitter: 0ms}
    - {ends: [r8, r7], delay: 4ms, jitter: 1ms}
    - {ends: [r6, r7], delay: 2ms, jitter: 0ms}
    - {ends: [r6, r2, r1, r8], delay: 1ms, jitter: 0ms, mtu: 576}
    - {ends: [h3, r3], delay: 1ms, jitter: 0ms, rate: 100Mbit}
    - {ends: [h5, r1], delay: 2ms, jitter: 0ms}
receivers:
  - {host: h2, space: s, priority: 0, filter: "x >= 51 && x < 71"}
  - {host: h5, space: s}
  - {host: h6, space: s, priority: 7, filter: "one_in(5) || x < 85 && y > 2"}
events:
  - {at: 1.913s, restart: r5}
  - {at: 1.838s, link_down: [r5, r4]}
  - {at: 1.839s, link_up: [r5, r4]}
  - {at: 2.139s, link_down: [r5, r4]}
  - {at: 2.14s, link_up: [r5, r4]}
  - {at: 2.16s, link_down: [r5, r4]}
  - {at: 2.161s, link_up: [r5, r4]}
  - {at: 1.436s, link_down: [r2, r1]}
  - {at: 1.456s, link_up: [r2, r1]}
  - {at: 1.476s, link_down: [r2, r1]}
  - {at: 1.776s, link_up: [r2, r1]}
  - {at: 2.076s, link_down: [r2, r1]}
  - {at: 2.376s, link_up: [r2, r1]}
  - {at: 2.321s, join: {host: h3, space: s}}
  - {at: 1.404s, change: {host: h1, space: s, priority: 0, filter: "x < 28 && y > 32"}}
  - {at: 2.966s, restart: r5}
  - {at: 1.695s, leave: {host: h2, space: s}}
  - {at: 2.442s, link_down: [r7, r6]}
  - {at: 0s, control: {loss: 30%, repeat: 20%, reorder: 30%}}
  - {at: 4.46s, control: {}}
senders:
  - {host: h1, space: s, start: 500ms, generate: {entities: 3, rate: 2, speed: 30, size: 8, duration: 2.016s, ranges: {x: [0, 100], y: [0, 100]}}}
  - {host: h1, space: s, start: 4.516s, generate: {entities: 3, rate: 2, speed: 30, size: 8, duration: 5.444s, ranges: {x: [0, 100], y: [0, 100]}}}
  - {host: h2, space: s, start: 500ms, generate: {entities: 3, rate: 2, speed: 30, size: 8, duration: 1.731s, ranges: {x: [0, 100], y: [0, 100]}}}
  - {host: h2, space: s, start: 2.231s, generate: {entities: 3, rate: 2, speed: 30, size: 8, duration: 7.729s, ranges: {x: [0, 100], y: [0, 100]}}}
