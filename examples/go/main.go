// A (1 + 50) evolution strategy, run with a fixed step size and then with steps from Ratewise.
// Usage: optimizer [HOST:PORT]
package main

import (
	"context"
	cryptorand "crypto/rand"
	"encoding/hex"
	"fmt"
	"log"
	"math/rand"
	"os"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	pb "optimizer/ratewisev1"
)

const dimensions, children, generations = 10, 50, 150

func ellipsoid(point []float64) (sum float64) {
	for i, x := range point {
		sum += float64(i+1) * x * x
	}
	return sum
}

func optimize(sample func() []float64, report func(steps, before, after []float64)) float64 {
	best := repeat(3, dimensions)
	for generation := 0; generation < generations; generation++ {
		parent, steps := best, sample()
		errors := make([]float64, len(steps))
		for i, step := range steps {
			child := make([]float64, dimensions)
			for j, x := range parent {
				child[j] = x + step*rand.NormFloat64()
			}
			if errors[i] = ellipsoid(child); errors[i] < ellipsoid(best) {
				best = child
			}
		}
		report(steps, repeat(ellipsoid(parent), len(steps)), errors)
	}
	return ellipsoid(best)
}

// retry sends the same request, and so the same request id, until answered or 30 seconds are up.
func retry(ctx context.Context, method string, request, response interface{},
	conn *grpc.ClientConn, invoke grpc.UnaryInvoker, options ...grpc.CallOption) error {
	deadline := time.Now().Add(30 * time.Second)
	ctx, cancel := context.WithDeadline(ctx, deadline)
	defer cancel()
	for {
		err := invoke(ctx, method, request, response, conn, options...)
		if status.Code(err) != codes.Unavailable || time.Until(deadline) < 200*time.Millisecond {
			return err
		}
		time.Sleep(100 * time.Millisecond)
	}
}

func main() {
	address := "127.0.0.1:50051"
	if len(os.Args) > 1 {
		address = os.Args[1]
	}
	// Debian 12 has grpc-go 1.33. From 1.63, prefer grpc.NewClient with insecure.NewCredentials.
	conn := must(grpc.Dial(address, grpc.WithInsecure(), grpc.WithUnaryInterceptor(retry)))
	defer conn.Close()
	service, ctx := pb.NewRateServiceClient(conn), context.Background()
	if token := os.Getenv("RATEWISE_TOKEN"); token != "" {
		ctx = metadata.AppendToOutgoingContext(ctx, "authorization", "Bearer "+token)
	}

	experiment := "go-" + newID()
	bounds := &pb.Range{Low: proto.Float64(1e-9), High: proto.Float64(10)}
	must(service.CreateExperiment(ctx, &pb.CreateExperimentRequest{
		Name: experiment,
		Settings: &pb.Settings{
			Kind:       pb.Kind_KIND_STEP_SIZE,
			Parameters: []*pb.Parameter{{Domain: &pb.Parameter_Range{Range: bounds}}},
			RoundSize:  proto.Int32(children),
			Budget:     proto.Int64(children * generations),
		},
	}))
	sample := func() []float64 {
		return must(service.SampleRate(ctx, &pb.SampleRateRequest{
			Experiment: experiment, RequestId: newID(), Count: proto.Int32(children),
		})).Rates
	}
	report := func(steps, before, after []float64) {
		must(service.ReportOutcome(ctx, &pb.ReportOutcomeRequest{
			Experiment: experiment, RequestId: newID(),
			Rates: steps, ParentErrors: before, ChildErrors: after,
		}))
	}

	fixed := func() []float64 { return repeat(0.1, children) }
	fmt.Println("experiment:", experiment)
	fmt.Println("error with a step of 0.1:", optimize(fixed, func(_, _, _ []float64) {}))
	fmt.Println("error with Ratewise:", optimize(sample, report))
}

func newID() string {
	id := make([]byte, 16)
	must(cryptorand.Read(id))
	return hex.EncodeToString(id)
}

func repeat(value float64, count int) []float64 {
	values := make([]float64, count)
	for i := range values {
		values[i] = value
	}
	return values
}

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}
