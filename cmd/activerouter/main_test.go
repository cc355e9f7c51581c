package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/activerouter/activerouter/internal/harness/testenv"
	"github.com/activerouter/activerouter/internal/run/report"
	"github.com/activerouter/activerouter/testbed"
)

// TestMain puts both commands on the PATH.
func TestMain(m *testing.M) {
	const testsAtOnce = 6
	testenv.WidenParallel(testsAtOnce)
	testscript.Main(m, map[string]func(){"activerouter": main, "afsp": main})
}

func TestScripts(t *testing.T) {
	testscript.Run(t, testscript.Params{
		Dir:   "testdata",
		Setup: func(env *testscript.Env) error { env.Setenv("EXAMPLES", example(t, "")); return nil },
		Cmds: map[string]func(*testscript.TestScript, bool, []string){
			// refuses MESSAGE ARGS... wants exit status 2, no result, and the message.
			"refuses": func(ts *testscript.TestScript, _ bool, args []string) {
				err := ts.Exec("activerouter", args[1:]...)
				if err == nil || err.Error() != "exit status 2" || ts.ReadFile("stdout") != "" || !strings.Contains(ts.ReadFile("stderr"), args[0]) {
					ts.Fatalf("got %v; want exit status 2 and %q", err, args[0])
				}
			},
		},
	})
}

func example(t *testing.T, name string) string {
	t.Helper()
	return filepath.Join(testenv.Root(t), "examples", name)
}

// output runs a command that must succeed.
func output(t *testing.T, args ...string) string {
	t.Helper()
	var stderr bytes.Buffer
	command := commandOf(t, args...)
	command.Stderr = &stderr
	stdout, err := command.Output()
	if err != nil {
		t.Fatalf("%v: %v\n%s%s", args, err, stdout, &stderr)
	}
	return string(stdout)
}

func decoded[Result any](t *testing.T, args ...string) (result Result) {
	t.Helper()
	if err := json.Unmarshal([]byte(output(t, append(args, "--json")...)), &result); err != nil {
		t.Fatal(err)
	}
	return result
}

func TestDemoSavesTrafficAndMissesNothing(t *testing.T) {
	demo := decoded[demoResult](t, "activerouter", "demo")
	plain, filtered := demo.Plain.Totals, demo.Filtered.Totals
	if filtered.Wanted == 0 || filtered.Deliveries != (report.Deliveries{Wanted: plain.Wanted, Delivered: plain.Wanted}) || 5*filtered.LinkBytes > plain.LinkBytes {
		t.Errorf("plain: %+v\nfiltered: %+v", plain, filtered)
	}
}

func TestDemoTakesTheFastPath(t *testing.T) {
	testenv.NeedRoot(t)
	said := output(t, "activerouter", "demo", "--mode", "ebpf")
	_, figures, _ := strings.Cut(said, "The kernel's fast path took ")
	var fastPath, exactChecks, inUserspace int
	_, err := fmt.Sscanf(figures, "%d packets, %d of them with an exact check. The routers' processes took %d.",
		&fastPath, &exactChecks, &inUserspace)
	// The umpire's one_in needs an exact check of each packet on its way, but the other routers need few.
	if err != nil || exactChecks >= fastPath || inUserspace > fastPath/2 {
		t.Error(said)
	}
}

func TestTheSameSeedGivesTheSameBytes(t *testing.T) {
	run := func(seed string) string {
		return output(t, "activerouter", "demo", "--json", "--seed", seed, "--set", "topology.links.0.loss=5%", "--set", "topology.links.1.jitter=3ms")
	}
	if first := run("7"); first != run("7") || strings.ReplaceAll(first, `"seed": 7`, `"seed": 8`) == run("8") {
		t.Error("the report does not follow from the seed")
	}
}

// The counts are those that the data's publishers and tshark give.
func TestInspectCountsRealData(t *testing.T) {
	for file, want := range map[string]string{
		"traces/switzerland_adsb_2018-08-01_11h.csv": `"rows":12902,"entities":142,`,
		"traces/NYHarbor_2020_06_30_first_hour.csv":  `"rows":8689,"entities":295,`,
		`fom/testfom.fed`:                        `"dimensions":[{"name":"OtherDimension"},{"name":"TestDimension"}]`,
		`fom/RestaurantFOMmodule.xml`:            `{"name":"SodaFlavor","upper_bound":3,"default":[0,3]},{"name":"WaiterId","upper_bound":20}]`,
		"dis/DIS_EntityState_2.pcapng":           `"datagrams":2,"pdus":{"1":20}`,
		"dis/DIS_signal_and_transmitter.pcapng":  `"datagrams":253,"pdus":{"25":10,"26":243}`,
		"dis/dislocator-test.converted.pcap":     `"datagrams":1232,"pdus":{"1":1232}`,
		"dis/GAZ69MultipleBlocks.converted.pcap": `"datagrams":1280,"pdus":{"1":716,"20":78,"25":79,"27":3,"41":404,"72":829}`,
	} {
		if got := strings.Join(strings.Fields(output(t, "activerouter", "inspect", testenv.Data(t, file), "--json")), ""); !strings.Contains(got, want) {
			t.Errorf("%s: %s", file, got)
		}
	}
}

func TestRealTrafficIsExactInEveryMode(t *testing.T) {
	withRealFiles := []string{
		"activerouter", "run", example(t, "replay.yaml"),
		"--set", "senders.0.trace.file=" + testenv.Data(t, "traces/switzerland_adsb_2018-08-01_11h.csv"),
		"--set", "senders.0.trace.altitude_unit=ft",
		"--set", "senders.1.capture.file=" + testenv.Data(t, "dis/dislocator-test.converted.pcap"),
	}
	run := func(t *testing.T, more ...string) testbed.Report {
		t.Helper()
		return decoded[testbed.Report](t, slices.Concat(withRealFiles, more)...)
	}
	emulated, flooded := run(t), run(t, "--set", "filtering.strategy=none")
	for _, mode := range []string{"emu", "userspace", "ebpf"} {
		t.Run(mode, func(t *testing.T) {
			if mode != "emu" {
				testenv.NeedRoot(t)
			}
			report := run(t, "--mode", mode)
			for i, r := range report.Receivers {
				if wanted := emulated.Receivers[i].Wanted; wanted == 0 || r.Deliveries != (testbed.Deliveries{Wanted: wanted, Delivered: wanted}) {
					t.Errorf("%+v", r)
				}
			}
			if report.Totals.Sent != 12902+1232 || len(report.Receivers) != 12 || 2*report.Totals.LinkBytes > flooded.Totals.LinkBytes {
				t.Errorf("%+v, and with no filters %+v", report.Totals, flooded.Totals)
			}
		})
	}
}

func TestAFirstScenarioMissesNothingOnAnyRealTopology(t *testing.T) {
	files, _ := filepath.Glob(filepath.Join(testenv.Data(t, "topology"), "*"))
	for _, file := range files {
		path := filepath.Join(t.TempDir(), "first.yaml")
		output(t, "activerouter", "init", path, "--topology", file)
		if totals := decoded[testbed.Report](t, "activerouter", "run", path, "--totals").Totals; totals.Missed > 0 || totals.Wanted == 0 {
			t.Errorf("%s: %+v", file, totals)
		}
	}
}

func TestAFirstScenarioRunsOnRealFiles(t *testing.T) {
	path := filepath.Join(t.TempDir(), "first.yaml")
	output(t, "activerouter", "init", path, "--trace", testenv.Data(t, "traces/NYHarbor_2020_06_30_first_hour.csv"), "--topology", testenv.Data(t, "topology/Geant2012.gml"))
	report := decoded[testbed.Report](t, "activerouter", "run", path)
	share := float64(report.Receivers[0].Wanted) / float64(report.Totals.Sent)
	if share < 0.1 || share > 0.15 || report.Totals.Missed+report.Totals.Unwanted > 0 {
		t.Errorf("%+v", report.Receivers)
	}
}
