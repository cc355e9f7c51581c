// Package rtiwire has the messages between the RTIs of a federation. They are generated from rtiwire.proto.
package rtiwire
