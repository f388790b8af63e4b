# Builds build/optimizer.jar from Debian's packages. With Maven, use pom.xml instead.
PROTO_ROOT := ../../protos
PROTOS := $(wildcard $(PROTO_ROOT)/ratewise/v1/*.proto)
LIBRARIES := grpc-api grpc-context grpc-core grpc-netty grpc-protobuf grpc-protobuf-lite grpc-stub \
	netty-buffer netty-codec netty-codec-http netty-codec-http2 netty-codec-socks netty-common \
	netty-handler netty-handler-proxy netty-resolver netty-transport \
	geronimo-annotation-1.3-spec guava perfmark-api protobuf
JARS := $(LIBRARIES:%=/usr/share/java/%.jar)

build/optimizer.jar: src/main/java/Optimizer.java $(PROTOS)
	mkdir -p build/stubs
	protoc -I $(PROTO_ROOT) --java_out=build/stubs --grpc-java_out=build/stubs \
		--plugin=protoc-gen-grpc-java=/usr/bin/grpc_java_plugin $(PROTOS)
	javac -cp "$$(printf '%s:' $(JARS))build/stubs" -d build/classes $<
	{ echo 'Class-Path: '; printf '  %s\n' $(JARS); } > build/manifest
	jar --create --file $@ --manifest build/manifest --main-class Optimizer -C build/classes .
