version: 1
name: faults
seed: 713
filtering: {strategy: cooperative, budget: 0}
spaces: [{name: s, group: "239.1.1.1:4000", fields: [{name: x, offset: 0, type: u32}, {name: y, offset: 4, type: f32}]}]
topology:
  routers: r1..r6
  hosts: h1..h8
  links:
    - {ends: [r2, r1], delay: 2ms, jitter: 1ms}
    - {ends: [r3, r2], delay: 0ms, jitter: 0ms}
    - {ends: [r4, r2], delay: 4ms, jitter: 0ms}
    - {ends: [r5, r1], delay: 2ms, jitter: 0ms}
    - {ends: [r6, r2], delay: 2ms, jitter: 0ms}
    - {ends: [r3, r2], delay: 0ms, jitter: 1ms}
    - {ends: [r4, r6], delay: 4ms, jitter: 0ms}
    - {ends: [h1, r1], delay: 4ms, jitter: 1ms}
    - {ends: [h2, r4], delay: 0ms, jitter: 0ms}
    - {ends: [h3, r2], delay: 4ms, jitter: 0ms}
    - {ends: [h4, r2], delay: 1ms, jitter: 1ms}
    - {ends: [h5, r4], delay: 2ms, jitter: 1ms}
    - {ends: [h6, r2], delay: 1ms, jitter: 0ms}
    - {ends: [h7, r1], delay: 0ms, jitter: 1ms}
    - {ends: [h8, r5], delay: 3ms, jitter: 1ms}
receivers:
  - {host: h4, space: s, filter: "x < 62 && y > 52"}
  - {host: h8, space: s, filter: "x < 34 && y > 70 || one_in(5) || near(x, y, 90, 17, 25)"}
  - {host: h2, space: s, filter: "x >= 58 && x < 78 || near(x, y, 81, 69, 25)"}
events:
  - {at: 1.504s, link_down: [r1, h1]}
  - {at: 1.524s, link_up: [r1, h1]}
  - {at: 2.697s, restart: h5}
  - {at: 2.557s, change: {host: h8, space: s, filter: "x >= 46 && x < 66 || near(x, y, 94, 20, 25) || near(x, y, 13, 78, 25)"}}
  - {at: 1.16s, leave: {host: h6, space: s}}
  - {at: 1.089s, leave: {host: h4, space: s}}
  - {at: 500ms, control: {loss: 30%, repeat: 20%, reorder: 30%}}
  - {at: 2.698s, control: {}}
senders:
  - {host: h6, space: s, start: 500ms, region: "x < 90", generate: {entities: 50, rate: 2, speed: 30, duration: 7.698s}}
