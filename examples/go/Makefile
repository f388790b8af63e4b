# `make` builds with Go modules, `make debian` with Debian's golang-*-dev packages.
MODULE := optimizer
PROTO_ROOT := ../../protos
PROTOS := ratewise/v1/experiment.proto ratewise/v1/rate_service.proto
# The M options put the stubs in a package of this module.
OPTIONS := module=$(MODULE) $(PROTOS:%=M%=$(MODULE)/ratewisev1)

.PHONY: modules debian stubs

modules: stubs
	go mod tidy
	go build -o build/optimizer .

debian: stubs
	mkdir -p build/src/$(MODULE)
	cp -r ratewisev1 build/src/$(MODULE)
	GO111MODULE=off GOPATH="$(CURDIR)/build:/usr/share/gocode" go build -o build/optimizer main.go

stubs:
	protoc -I $(PROTO_ROOT) --go_out=. $(OPTIONS:%=--go_opt=%) \
		--go-grpc_out=. $(OPTIONS:%=--go-grpc_opt=%) $(PROTOS)
