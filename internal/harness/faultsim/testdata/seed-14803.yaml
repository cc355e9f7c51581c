version: 1
name: faults
seed: 14803
filtering: {strategy: cooperative, budget: 1, cost: traffic}
spaces:
  - {name: s, group: "239.1.1.1:4000", unsignalled: none, fields: [{name: x, offset: 0, type: u32}, {name: y, offset: 4, type: f32}]}
topology:
  routers: r1..r5
  hosts: h1..h4
  plain_routers: [r2, r4, r5]
  links:
    - {ends: [r4, r3], delay: 1ms, jitter: 1ms, mtu: 576}
    - {ends: [r3, r2], delay: 0ms, jitter: 0ms, mtu: 576}
    - {ends: [r2, r1], delay: 2ms, jitter: 0ms, mtu: 1000}
    - {ends: [r1, r5], delay: 4ms, jitter: 1ms, mtu: 1420}
    - {ends: [r5, r1], delay: 3ms, jitter: 1ms, mtu: 576}
    - {ends: [r3, r2], delay: 2ms, jitter: 0ms, mtu: 1000}
    - {ends: [h1, r4], delay: 2ms, jitter: 0ms, mtu: 1420}
    - {ends: [h2, r2], delay: 1ms, jitter: 0ms, mtu: 576}
    - {ends: [h3, r5], delay: 2ms, jitter: 0ms, mtu: 1420}
    - {ends: [h4, r4], delay: 2ms, jitter: 0ms}
receivers:
  - {host: h3, space: s, priority: 7, filter: "one_in(5)"}
  - {host: h3, space: s, priority: 0, filter: "one_in(5) || one_in(5)"}
  - {host: h1, space: s, priority: 0, filter: "near(x, y, 71, 54, 25)"}
  - {host: h2, space: s, priority: 0, filter: "x == 0 && y > 14 || x == 1 && y > 36 || x == 2 && y > 30 || x == 3 && y > 9 || x == 4 && y > 90 || x == 5 && y > 17 || x == 6 && y > 47 || x == 7 && y > 74 || x == 8 && y > 40 || x == 9 && y > 95 || x == 10 && y > 59 || x == 11 && y > 9 || x == 12 && y > 11 || x == 13 && y > 93 || x == 14 && y > 29 || x == 15 && y > 71 || x == 16 && y > 52 || x == 17 && y > 52 || x == 18 && y > 46 || x == 19 && y > 76 || x == 20 && y > 19 || x == 21 && y > 93 || x == 22 && y > 40 || x == 23 && y > 95 || x == 24 && y > 40 || x == 25 && y > 94 || x == 26 && y > 54 || x == 27 && y > 61 || x == 28 && y > 19 || x == 29 && y > 16 || x == 30 && y > 4 || x == 31 && y > 33 || x == 32 && y > 46 || x == 33 && y > 22 || x == 34 && y > 16 || x == 35 && y > 3 || x == 36 && y > 50 || x == 37 && y > 97 || x == 38 && y > 87 || x == 39 && y > 77 || x == 40 && y > 85 || x == 41 && y > 41 || x == 42 && y > 85 || x == 43 && y > 66 || x == 44 && y > 20 || x == 45 && y > 63 || x == 46 && y > 93 || x == 47 && y > 28 || x == 48 && y > 72 || x == 49 && y > 14 || x == 50 && y > 23 || x == 51 && y > 90 || x == 52 && y > 11 || x == 53 && y > 9 || x == 54 && y > 33 || x == 55 && y > 11 || x == 56 && y > 46 || x == 57 && y > 99 || x == 58 && y > 72 || x == 59 && y > 0 || near(x, y, 47, 95, 25) || x < 27 && y > 56"}
  - {host: h3, space: s, priority: 7, filter: "near(x, y, 63, 71, 25) || x < 13 && y > 50"}
  - {host: h2, space: s, priority: 0, filter: "near(x, y, 32, 52, 25) || x >= 4 && x < 24 || one_in(5)"}
  - {host: h4, space: s, priority: 0, filter: "x == 0 && y > 23 || x == 1 && y > 55 || x == 2 && y > 26 || x == 3 && y > 82 || x == 4 && y > 89 || x == 5 && y > 17 || x == 6 && y > 16 || x == 7 && y > 55 || x == 8 && y > 99 || x == 9 && y > 95 || x == 10 && y > 30 || x == 11 && y > 31 || x == 12 && y > 63 || x == 13 && y > 30 || x == 14 && y > 65 || x == 15 && y > 85 || x == 16 && y > 61 || x == 17 && y > 20 || x == 18 && y > 21 || x == 19 && y > 22 || x == 20 && y > 91 || x == 21 && y > 24 || x == 22 && y > 7 || x == 23 && y > 25 || x == 24 && y > 38 || x == 25 && y > 89 || x == 26 && y > 59 || x == 27 && y > 11 || x == 28 && y > 4 || x == 29 && y > 84 || x == 30 && y > 96 || x == 31 && y > 33 || x == 32 && y > 50 || x == 33 && y > 68 || x == 34 && y > 88 || x == 35 && y > 32 || x == 36 && y > 16 || x == 37 && y > 78 || x == 38 && y > 49 || x == 39 && y > 78 || x == 40 && y > 9 || x == 41 && y > 61 || x == 42 && y > 16 || x == 43 && y > 63 || x == 44 && y > 18 || x == 45 && y > 82 || x == 46 && y > 82 || x == 47 && y > 67 || x == 48 && y > 17 || x == 49 && y > 49 || x == 50 && y > 86 || x == 51 && y > 47 || x == 52 && y > 45 || x == 53 && y > 66 || x == 54 && y > 9 || x == 55 && y > 16 || x == 56 && y > 32 || x == 57 && y > 61 || x == 58 && y > 43 || x == 59 && y > 77 || near(x, y, 34, 79, 25)"}
events:
  - {at: 1.42s, link_down: [r3, r4]}
  - {at: 1.72s, link_up: [r3, r4]}
  - {at: 1.896s, restart: r4}
  - {at: 2.301s, change: {host: h1, space: s, priority: 0, filter: "near(x, y, 63, 91, 25)"}}
  - {at: 2.524s, change: {host: h2, space: s, priority: 7, filter: "x < 11 && y > 64 || near(x, y, 89, 97, 25)"}}
  - {at: 2.38s, restart: r5}
  - {at: 1.512s, link_down: [r3, r4]}
  - {at: 1.532s, link_up: [r3, r4]}
  - {at: 1.832s, link_down: [r3, r4]}
  - {at: 2.832s, link_up: [r3, r4]}
  - {at: 2.833s, link_down: [r3, r4]}
  - {at: 3.833s, link_up: [r3, r4]}
  - {at: 1.575s, leave: {host: h1, space: s}}
  - {at: 2.244s, restart: r3}
  - {at: 1s, change: {host: h3, space: s, filter: "near(x, y, 61, 53, 25)"}}
  - {at: 1.1s, change: {host: h3, space: s, filter: "near(x, y, 58, 52, 25)"}}
  - {at: 1.2s, change: {host: h3, space: s, filter: "near(x, y, 55, 51, 25)"}}
  - {at: 1.3s, change: {host: h3, space: s, filter: "near(x, y, 52, 52, 25)"}}
  - {at: 1.4s, change: {host: h3, space: s, filter: "near(x, y, 49, 53, 25)"}}
senders:
  - {host: h1, space: s, region: "x <= 100", start: 500ms, generate: {entities: 5, rate: 2, speed: 30, size: 8, duration: 1.265s, ranges: {x: [0, 100], y: [0, 100]}}}
  - {host: h1, space: s, region: "x <= 100", start: 2.065s, generate: {entities: 5, rate: 2, speed: 30, size: 8, duration: 3.268s, ranges: {x: [0, 100], y: [0, 100]}}}
  - {host: h1, space: s, region: "x < 90", start: 500ms, generate: {entities: 3, rate: 2, speed: 30, size: 3000, duration: 1.928s, ranges: {x: [0, 49], y: [0, 100]}}}
  - {host: h1, space: s, region: "x < 90", start: 6.428s, generate: {entities: 3, rate: 2, speed: 30, size: 3000, duration: 1s, ranges: {x: [0, 100], y: [0, 100]}}}
  - {host: h1, space: s, region: "x < 90", start: 500ms, generate: {entities: 3, rate: 2, speed: 30, size: 8, duration: 791ms, ranges: {x: [0, 100], y: [0, 100]}}}
  - {host: h1, space: s, region: "x < 90", start: 1.291s, generate: {entities: 3, rate: 2, speed: 30, size: 8, duration: 4.042s, ranges: {x: [0, 100], y: [0, 100]}}}
  - {host: h4, space: s, region: "x < 50", start: 500ms, generate: {entities: 3, rate: 2, speed: 30, size: 8, duration: 1.153s, ranges: {x: [0, 100], y: [0, 100]}}}
  - {host: h4, space: s, region: "x < 50", start: 1.653s, generate: {entities: 3, rate: 2, speed: 30, size: 8, duration: 3.68s, ranges: {x: [0, 100], y: [0, 100]}}}
