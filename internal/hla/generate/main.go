// Generate writes the Go code for the RTI's .proto files. Run it with "go generate ./internal/hla".
// It compiles them itself, so that it needs no protoc.
package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"go/format"
	"log"
	"os"
	"os/exec"

	"github.com/bufbuild/protocompile"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protodesc"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/types/pluginpb"
)

func main() {
	if err := generate(writeFile); err != nil {
		log.Fatal(err)
	}
}

// A fileSink takes each generated file, with its path from internal/hla.
type fileSink func(path string, content []byte) error

func writeFile(path string, content []byte) error {
	return os.WriteFile(path, content, 0o644)
}

func generate(write fileSink) error {
	compiler := protocompile.Compiler{
		Resolver:       &protocompile.SourceResolver{},
		SourceInfoMode: protocompile.SourceInfoStandard,
	}
	files, err := compiler.Compile(context.Background(),
		"fedpro/federate.proto", "fedpro/messages.proto", "rtiwire/rtiwire.proto")
	if err != nil {
		return err
	}
	envelopes, messages := files[0], files[1:]
	request := &pluginpb.CodeGeneratorRequest{}
	for _, file := range messages {
		request.FileToGenerate = append(request.FileToGenerate, file.Path())
		request.ProtoFile = append(request.ProtoFile, protodesc.ToFileDescriptorProto(file))
	}
	// The second plugin's code uses no reflection, and refuses a field of the wrong wire type.
	return errors.Join(
		runPlugin("protoc-gen-go", "", request, write),
		runPlugin("protoc-gen-go-vtproto", ",features=marshal+unmarshal+size", request, write),
		writeServices(envelopes.Messages(), write),
	)
}

func runPlugin(name, options string, request *pluginpb.CodeGeneratorRequest, write fileSink) error {
	request.Parameter = proto.String("paths=source_relative" + options)
	encoded, err := proto.Marshal(request)
	if err != nil {
		return err
	}
	plugin := exec.Command("go", "tool", name)
	plugin.Stdin = bytes.NewReader(encoded)
	plugin.Stderr = os.Stderr
	output, err := plugin.Output()
	if err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	var response pluginpb.CodeGeneratorResponse
	if err := proto.Unmarshal(output, &response); err != nil {
		return err
	}
	if response.Error != nil {
		return fmt.Errorf("%s: %s", name, response.GetError())
	}
	for _, file := range response.File {
		if err := write(file.GetName(), []byte(file.GetContent())); err != nil {
			return err
		}
	}
	return nil
}

// writeServices gives each field of the envelopes a typed value, so that the compiler checks every call.
func writeServices(envelopes protoreflect.MessageDescriptors, write fileSink) error {
	var code bytes.Buffer
	code.WriteString("// Code generated from federate.proto. DO NOT EDIT.\n\npackage fedpro\n\n")
	code.WriteString("// The services.\nvar (\n")
	requests := envelopes.ByName("CallRequest").Fields()
	results := envelopes.ByName("CallResponse").Fields()
	for i := range requests.Len() {
		request := requests.Get(i)
		result := results.ByNumber(request.Number() + 1)
		if result == nil || result.Name() != request.Name() {
			return fmt.Errorf("the result of %s must have the number %d", request.Name(), request.Number()+1)
		}
		fmt.Fprintf(&code, "%s = newService(%d, %[1]q, fresh[%[3]s], fresh[%s])\n",
			request.Name(), request.Number(), request.Message().Name(), result.Message().Name())
	}
	code.WriteString(")\n\n// The callbacks.\nvar (\n")
	callbacks := envelopes.ByName("CallbackRequest").Fields()
	for i := range callbacks.Len() {
		callback := callbacks.Get(i)
		fmt.Fprintf(&code, "%s = newCallback(%d, %[1]q, fresh[%[3]s])\n",
			callback.Name(), callback.Number(), callback.Message().Name())
	}
	code.WriteString(")\n")
	formatted, err := format.Source(code.Bytes())
	if err != nil {
		return err
	}
	return write("fedpro/services.go", formatted)
}
