version: 1
name: faults
seed: 10100
filtering: {strategy: merge, budget: 0, cost: volume}
spaces:
  - {name: s, group: "239.1.1.1:4000", fields: [{name: x, offset: 0, type: u32}, {name: y, offset: 4, type: f32}]}
topology:
  routers: r1..r4
  hosts: h1..h8
  plain_routers: [r2]
  links:
    - {ends: [r3, r2, r4, h3, h8], delay: 4ms, jitter: 0ms, rate: 100Mbit}
    - {ends: [r2, r3, h1, h5], delay: 2ms, jitter: 1ms, mtu: 576}
    - {ends: [r1, r2, h7], delay: 4ms, jitter: 0ms, rate: 100Mbit}
    - {ends: [r2, r1], delay: 2ms, jitter: 0ms}
    - {ends: [h2, r3], delay: 2ms, jitter: 0ms, mtu: 576}
    - {ends: [h4, r2], delay: 4ms, jitter: 0ms}
    - {ends: [h6, r2], delay: 3ms, jitter: 1ms, mtu: 1000}
receivers:
  - {host: h4, space: s}
  - {host: h8, space: s, priority: 0, filter: "x < 95 && y > 37 || x >= 42 && x < 62"}
  - {host: h7, space: s}
  - {host: h8, space: s, priority: 0, filter: "x == 0 && y > 82 || x == 1 && y > 89 || x == 2 && y > 20 || x == 3 && y > 74 || x == 4 && y > 38 || x == 5 && y > 45 || x == 6 && y > 3 || x == 7 && y > 36 || x == 8 && y > 89 || x == 9 && y > 39 || x == 10 && y > 1 || x == 11 && y > 56 || x == 12 && y > 21 || x == 13 && y > 80 || x == 14 && y > 77 || x == 15 && y > 9 || x == 16 && y > 60 || x == 17 && y > 82 || x == 18 && y > 82 || x == 19 && y > 65 || x == 20 && y > 29 || x == 21 && y > 66 || x == 22 && y > 45 || x == 23 && y > 16 || x == 24 && y > 3 || x == 25 && y > 36 || x == 26 && y > 99 || x == 27 && y > 20 || x == 28 && y > 21 || x == 29 && y > 28 || x == 30 && y > 42 || x == 31 && y > 99 || x == 32 && y > 11 || x == 33 && y > 79 || x == 34 && y > 84 || x == 35 && y > 68 || x == 36 && y > 20 || x == 37 && y > 71 || x == 38 && y > 18 || x == 39 && y > 0 || x == 40 && y > 62 || x == 41 && y > 12 || x == 42 && y > 42 || x == 43 && y > 36 || x == 44 && y > 2 || x == 45 && y > 81 || x == 46 && y > 85 || x == 47 && y > 55 || x == 48 && y > 20 || x == 49 && y > 30 || x == 50 && y > 27 || x == 51 && y > 71 || x == 52 && y > 34 || x == 53 && y > 33 || x == 54 && y > 27 || x == 55 && y > 65 || x == 56 && y > 15 || x == 57 && y > 21 || x == 58 && y > 67 || x == 59 && y > 29 || one_in(5) || x < 51 && y > 64 || near(x, y, 68, 32, 25)"}
  - {host: h1, space: s, priority: 7, filter: "x >= 69 && x < 89 || one_in(5) || x < 4 && y > 82"}
  - {host: h7, space: s, priority: 0, filter: "x == 0 && y > 63 || x == 1 && y > 42 || x == 2 && y > 59 || x == 3 && y > 29 || x == 4 && y > 19 || x == 5 && y > 71 || x == 6 && y > 28 || x == 7 && y > 18 || x == 8 && y > 23 || x == 9 && y > 35 || x == 10 && y > 95 || x == 11 && y > 41 || x == 12 && y > 33 || x == 13 && y > 75 || x == 14 && y > 49 || x == 15 && y > 28 || x == 16 && y > 25 || x == 17 && y > 14 || x == 18 && y > 26 || x == 19 && y > 0 || x == 20 && y > 6 || x == 21 && y > 6 || x == 22 && y > 19 || x == 23 && y > 28 || x == 24 && y > 93 || x == 25 && y > 92 || x == 26 && y > 19 || x == 27 && y > 60 || x == 28 && y > 58 || x == 29 && y > 99 || x == 30 && y > 34 || x == 31 && y > 46 || x == 32 && y > 5 || x == 33 && y > 13 || x == 34 && y > 32 || x == 35 && y > 82 || x == 36 && y > 15 || x == 37 && y > 9 || x == 38 && y > 85 || x == 39 && y > 38 || x == 40 && y > 80 || x == 41 && y > 11 || x == 42 && y > 72 || x == 43 && y > 31 || x == 44 && y > 47 || x == 45 && y > 94 || x == 46 && y > 97 || x == 47 && y > 82 || x == 48 && y > 20 || x == 49 && y > 53 || x == 50 && y > 59 || x == 51 && y > 97 || x == 52 && y > 86 || x == 53 && y > 65 || x == 54 && y > 97 || x == 55 && y > 32 || x == 56 && y > 72 || x == 57 && y > 17 || x == 58 && y > 34 || x == 59 && y > 13 || one_in(5) || near(x, y, 43, 58, 25)"}
  - {host: h5, space: s}
  - {host: h2, space: s}
  - {host: h3, space: s, priority: 0, filter: "near(x, y, 64, 47, 25)"}
  - {host: h4, space: s, priority: 0, filter: "near(x, y, 46, 16, 25)"}
  - {host: h3, space: s, priority: 7, filter: "x >= 43 && x < 63"}
events:
  - {at: 2.556s, restart: r3}
senders:
  - {host: h6, space: s, region: "x < 50", start: 500ms, generate: {entities: 3, rate: 2, speed: 30, size: 3000, duration: 1.193s, ranges: {x: [0, 49], y: [0, 100]}}}
  - {host: h6, space: s, region: "x < 50", start: 3.693s, generate: {entities: 3, rate: 2, speed: 30, size: 3000, duration: 1s, ranges: {x: [0, 100], y: [0, 100]}}}
  - {host: h8, space: s, region: "x < 90", start: 500ms, generate: {entities: 3, rate: 2, speed: 30, size: 8, duration: 1.739s, ranges: {x: [0, 49], y: [0, 100]}}}
  - {host: h8, space: s, region: "x < 90", start: 2.239s, generate: {entities: 3, rate: 2, speed: 30, size: 8, duration: 1.817s, ranges: {x: [0, 100], y: [0, 100]}}}
  - {host: h2, space: s, region: "x < 90", start: 500ms, generate: {entities: 15, rate: 2, speed: 30, size: 8, duration: 1.456s, ranges: {x: [0, 100], y: [0, 100]}}}
  - {host: h2, space: s, region: "x < 90", start: 1.956s, generate: {entities: 15, rate: 2, speed: 30, size: 8, duration: 2.1s, ranges: {x: [0, 100], y: [0, 100]}}}
