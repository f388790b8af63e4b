import io.grpc.Deadline;
import io.grpc.ManagedChannel;
import io.grpc.ManagedChannelBuilder;
import io.grpc.Metadata;
import io.grpc.Status;
import io.grpc.StatusRuntimeException;
import io.grpc.stub.MetadataUtils;
import io.ratewise.v1.*;
import io.ratewise.v1.RateServiceGrpc.RateServiceBlockingStub;
import java.util.*;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import java.util.function.BiFunction;
import java.util.function.Supplier;

/**
 * A (1 + 50) evolution strategy, run with a fixed step size and then with steps from Ratewise.
 * Usage: java -jar optimizer.jar [HOST:PORT]
 */
public final class Optimizer {
  static final int DIMENSIONS = 10, CHILDREN = 50, GENERATIONS = 150;

  interface Reporter {
    void report(List<Double> steps, List<Double> before, List<Double> after);
  }

  static double ellipsoid(double[] point) {
    double sum = 0;
    for (int i = 0; i < point.length; i++) sum += (i + 1) * point[i] * point[i];
    return sum;
  }

  static double optimize(Supplier<List<Double>> sampler, Reporter reporter) {
    var random = new Random();
    var best = new double[DIMENSIONS];
    Arrays.fill(best, 3);
    for (int generation = 0; generation < GENERATIONS; generation++) {
      double[] parent = best;
      List<Double> steps = sampler.get();
      var errors = new ArrayList<Double>();
      for (double step : steps) {
        double[] child = Arrays.stream(parent).map(x -> x + step * random.nextGaussian()).toArray();
        double error = ellipsoid(child);
        errors.add(error);
        if (error < ellipsoid(best)) best = child;
      }
      reporter.report(steps, Collections.nCopies(steps.size(), ellipsoid(parent)), errors);
    }
    return ellipsoid(best);
  }

  /** Sends the same request, and so the same request id, until answered or 30 seconds are up. */
  static <Q, R> R call(
      RateServiceBlockingStub stub, BiFunction<RateServiceBlockingStub, Q, R> method, Q request) {
    var deadline = Deadline.after(30, TimeUnit.SECONDS);
    while (true) {
      try {
        return method.apply(stub.withDeadline(deadline), request);
      } catch (StatusRuntimeException error) {
        boolean late = deadline.timeRemaining(TimeUnit.MILLISECONDS) < 200;
        if (error.getStatus().getCode() != Status.Code.UNAVAILABLE || late) throw error;
        LockSupport.parkNanos(TimeUnit.MILLISECONDS.toNanos(100));
      }
    }
  }

  static void run(RateServiceBlockingStub stub) {
    String experiment = "java-" + UUID.randomUUID();
    var settings = Settings.newBuilder()
        .setKind(Kind.KIND_STEP_SIZE)
        .addParameters(Parameter.newBuilder().setRange(Range.newBuilder().setLow(1e-9).setHigh(10)))
        .setRoundSize(CHILDREN)
        .setBudget(CHILDREN * GENERATIONS);
    call(stub, RateServiceBlockingStub::createExperiment,
        CreateExperimentRequest.newBuilder().setName(experiment).setSettings(settings).build());

    Supplier<List<Double>> sampler = () ->
        call(stub, RateServiceBlockingStub::sampleRate, SampleRateRequest.newBuilder()
            .setExperiment(experiment)
            .setRequestId(UUID.randomUUID().toString())
            .setCount(CHILDREN)
            .build()).getRatesList();
    Reporter reporter = (steps, before, after) ->
        call(stub, RateServiceBlockingStub::reportOutcome, ReportOutcomeRequest.newBuilder()
            .setExperiment(experiment)
            .setRequestId(UUID.randomUUID().toString())
            .addAllRates(steps)
            .addAllParentErrors(before)
            .addAllChildErrors(after)
            .build());

    double fixed = optimize(() -> Collections.nCopies(CHILDREN, 0.1), (steps, before, after) -> {});
    System.out.println("experiment: " + experiment);
    System.out.println("error with a step of 0.1: " + fixed);
    System.out.println("error with Ratewise: " + optimize(sampler, reporter));
  }

  public static void main(String[] args) {
    var headers = new Metadata();
    String token = System.getenv("RATEWISE_TOKEN");
    if (token != null && !token.isEmpty()) {
      var key = Metadata.Key.of("authorization", Metadata.ASCII_STRING_MARSHALLER);
      headers.put(key, "Bearer " + token);
    }
    ManagedChannel channel = ManagedChannelBuilder
        .forTarget(args.length > 0 ? args[0] : "127.0.0.1:50051")
        .usePlaintext()
        .intercept(MetadataUtils.newAttachHeadersInterceptor(headers))
        .build();
    try {
      run(RateServiceGrpc.newBlockingStub(channel));
    } catch (StatusRuntimeException error) {
      System.err.println(error.getMessage());
      System.exit(1);
    } finally {
      channel.shutdownNow();
    }
  }
}
