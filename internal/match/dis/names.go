package dis

import (
	"slices"
	"strconv"
)

// Names are the words for the values of an enumerated field, from 0 up. The values are those of SISO-REF-010.
type Names []string

// Name returns the word for a value, or the value in decimal if it has none.
func (n Names) Name(value uint8) string {
	if int(value) < len(n) {
		return n[value]
	}
	return strconv.Itoa(int(value))
}

// Value returns the value that a word stands for.
func (n Names) Value(name string) (value uint8, known bool) {
	index := slices.Index(n, name)
	return uint8(max(index, 0)), index >= 0
}

// PDUTypes names the types of PDU. A name that ends in _r is of the reliable form.
var PDUTypes = Names{
	0: "other", "entity_state", "fire", "detonation", "collision",
	5: "service_request", "resupply_offer", "resupply_received", "resupply_cancel", "repair_complete",
	10: "repair_response", "create_entity", "remove_entity", "start_resume", "stop_freeze",
	15: "acknowledge", "action_request", "action_response", "data_query", "set_data",
	20: "data", "event_report", "comment", "emission", "designator",
	25: "transmitter", "signal", "receiver", "iff", "underwater_acoustic",
	30: "supplemental_emission", "intercom_signal", "intercom_control", "aggregate_state", "is_group_of",
	35: "transfer_ownership", "is_part_of", "minefield_state", "minefield_query", "minefield_data",
	40: "minefield_response_nack", "environmental_process", "gridded_data", "point_object_state", "linear_object_state",
	45: "areal_object_state", "tspi", "appearance", "articulated_parts", "le_fire",
	50: "le_detonation", "create_entity_r", "remove_entity_r", "start_resume_r", "stop_freeze_r",
	55: "acknowledge_r", "action_request_r", "action_response_r", "data_query_r", "set_data_r",
	60: "data_r", "event_report_r", "comment_r", "record_r", "set_record_r",
	65: "record_query_r", "collision_elastic", "entity_state_update", "directed_energy_fire", "entity_damage_status",
	70: "information_operations_action", "information_operations_report", "attribute",
}

// Families names the protocol families.
var Families = Names{
	0: "other", "entity_information", "warfare", "logistics", "radio",
	5: "simulation_management", "emission_regeneration", "entity_management", "minefield", "synthetic_environment",
	10: "simulation_management_r", "live_entity", "non_real_time", "information_operations",
}

// Forces names the first of each side's forces.
var Forces = Names{"other", "friendly", "opposing", "neutral"}

// Kinds names the kinds of entity.
var Kinds = Names{
	0: "other", "platform", "munition", "life_form", "environmental",
	5: "cultural_feature", "supply", "radio", "expendable", "sensor_emitter",
}

// Domains names the domains of platforms. Munitions and supplies number their domains in other ways.
var Domains = Names{"other", "land", "air", "surface", "subsurface", "space"}

// NamedFields lists the filter fields whose values have names.
var NamedFields = []string{"pdu", "family", "force", "kind", "domain"}

// NamesOf returns the names of a filter field's values, or nil if they have none.
func NamesOf(field string) Names {
	switch field {
	case "pdu":
		return PDUTypes
	case "family":
		return Families
	case "force":
		return Forces
	case "kind":
		return Kinds
	case "domain":
		return Domains
	}
	return nil
}
