version: 1
name: faults
seed: 9348
filtering: {strategy: cooperative, budget: 0}
spaces: [{name: s, group: "239.1.1.1:4000", fields: [{name: x, offset: 0, type: u32}, {name: y, offset: 4, type: f32}]}]
topology:
  routers: r1..r7
  hosts: h1..h7
  links:
    - {ends: [r2, r1, h5], delay: 4ms, jitter: 1ms}
    - {ends: [r3, r1], delay: 4ms, jitter: 1ms}
    - {ends: [r4, r2, h2], delay: 2ms, jitter: 0ms}
    - {ends: [r5, r2], delay: 1ms, jitter: 1ms}
    - {ends: [r6, r5], delay: 4ms, jitter: 0ms}
    - {ends: [r7, r1], delay: 3ms, jitter: 1ms}
    - {ends: [r5, r1, r4], delay: 0ms, jitter: 0ms}
    - {ends: [r5, r7], delay: 4ms, jitter: 1ms}
    - {ends: [h1, r6], delay: 0ms, jitter: 0ms}
    - {ends: [h3, r7], delay: 0ms, jitter: 1ms}
    - {ends: [h4, r5], delay: 2ms, jitter: 1ms}
    - {ends: [h6, r2], delay: 0ms, jitter: 0ms}
    - {ends: [h7, r1], delay: 3ms, jitter: 1ms}
receivers:
  - {host: h2, space: s, filter: "near(x, y, 15, 80, 25) || near(x, y, 32, 87, 25) || x < 81 && y > 8"}
events:
  - {at: 2.428s, link_down: [r1, r7]}
  - {at: 2.448s, link_up: [r1, r7]}
  - {at: 2.468s, link_down: [r1, r7]}
  - {at: 1.698s, link_down: [r2, h6]}
  - {at: 2.698s, link_up: [r2, h6]}
  - {at: 3.698s, link_down: [r2, h6]}
  - {at: 2.161s, restart: r7}
  - {at: 1.059s, restart: h7}
  - {at: 2.016s, leave: {host: h2, space: s}}
  - {at: 2.89s, change: {host: h7, space: s, filter: "near(x, y, 13, 39, 25) || x >= 15 && x < 35"}}
  - {at: 1.754s, change: {host: h4, space: s, filter: "x >= 60 && x < 80"}}
  - {at: 1.635s, change: {host: h5, space: s, filter: "x < 45 && y > 94 || near(x, y, 41, 46, 25)"}}
  - {at: 500ms, control: {loss: 30%, repeat: 0%, reorder: 30%}}
  - {at: 3.699s, control: {}}
senders:
  - {host: h3, space: s, start: 500ms, region: "x <= 100", generate: {entities: 50, rate: 2, speed: 30, duration: 8.699s}}
  - {host: h4, space: s, start: 500ms, region: "true", generate: {entities: 50, rate: 2, speed: 30, duration: 8.699s}}
