# "goreleaser release --snapshot --clean" builds every package into dist.
version: 2
project_name: activerouter
before:
  hooks:
    - go run -tags manuals ./cmd/activerouter build
builds:
  - &build
    id: activerouter
    main: ./cmd/activerouter
    binary: activerouter
    env: [CGO_ENABLED=0]
    flags: [-trimpath]
    ldflags: ["-s -w -X github.com/activerouter/activerouter/internal/ui/cli.release={{ .Version }}"]
    mod_timestamp: "{{ .CommitTimestamp }}"
    targets: [linux_amd64, linux_arm64, darwin_amd64, darwin_arm64, windows_amd64]
  - <<: *build
    id: afsp
    main: ./cmd/afsp
    binary: afsp
archives:
  - wrap_in_directory: true
    format_overrides: [{goos: windows, formats: [zip]}]
    files:
      - LICENSE
      - {src: build/manual/README.md, dst: README.md}
      - {src: build/manual/docs, dst: docs}
      - examples
      - {src: build/man/*, dst: man}
      - {src: build/completions/*, dst: completions}
nfpms:
  - formats: [deb]
    section: net
    maintainer: activerouter <https://github.com/activerouter/activerouter/issues>
    homepage: https://github.com/activerouter/activerouter
    license: Apache-2.0
    description: |-
      multicast routers that drop the datagrams that nobody wants
      Receivers in a distributed simulation (DIS, HLA) state filters, and routers
      drop what does not match at the first hop that can tell. This has the
      router, the host daemon, an HLA RTI, labs and an emulator.
    suggests: [metis, wireshark]
    scripts:
      postinstall: packaging/postinst
      preremove: packaging/prerm
      postremove: packaging/postrm
    contents:
      - {src: packaging/*.service, dst: /lib/systemd/system/, file_info: {mode: 0644}}
      - {src: packaging/router.yaml, dst: /etc/activerouter/router.yaml, type: config|noreplace, file_info: {mode: 0644}}
      - {src: packaging/host.yaml, dst: /etc/activerouter/host.yaml, type: config|noreplace, file_info: {mode: 0644}}
      - {src: packaging/activerouter.default, dst: /etc/default/activerouter, type: config|noreplace, file_info: {mode: 0644}}
      - {src: build/man/*, dst: /usr/share/man/man1/}
      - {src: build/completions/activerouter, dst: /usr/share/bash-completion/completions/activerouter}
      - {src: build/completions/afsp, dst: /usr/share/bash-completion/completions/afsp}
      - {src: build/completions/_*, dst: /usr/share/zsh/vendor-completions/}
      - {src: build/completions/*.fish, dst: /usr/share/fish/vendor_completions.d/}
      - {src: internal/schema/*.json, dst: /usr/share/activerouter/}
      - {src: internal/ui/dissector/afsp.lua, dst: /usr/share/activerouter/afsp.lua}
      - {src: LICENSE, dst: /usr/share/doc/activerouter/copyright}
      - {src: build/manual/README.md, dst: /usr/share/doc/activerouter/README.md}
      - {src: build/manual/docs/, dst: /usr/share/doc/activerouter/docs, type: tree}
      - {src: examples/, dst: /usr/share/doc/activerouter/examples, type: tree}
snapshot:
  version_template: '{{ .Version }}+{{ .Now.Format "20060102" }}'
changelog:
  disable: true
