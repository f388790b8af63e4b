// A (1 + 50) evolution strategy, run with a fixed step size and then with steps from Ratewise.
// Usage: node optimizer.js [HOST:PORT]
import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import grpc from "@grpc/grpc-js";
import protoLoader from "@grpc/proto-loader";

const DIMENSIONS = 10;
const CHILDREN = 50;
const GENERATIONS = 150;

const ellipsoid = (point) => point.reduce((sum, x, i) => sum + (i + 1) * x * x, 0);
const gaussian = () =>
  Math.sqrt(-2 * Math.log(1 - Math.random())) * Math.cos(2 * Math.PI * Math.random());

async function optimize(sample, report) {
  let parent = Array(DIMENSIONS).fill(3);
  let error = ellipsoid(parent);
  for (let generation = 0; generation < GENERATIONS; generation++) {
    const steps = await sample();
    const children = steps.map((step) => parent.map((x) => x + step * gaussian()));
    const errors = children.map(ellipsoid);
    await report(steps, Array(CHILDREN).fill(error), errors);
    const lowest = Math.min(...errors);
    if (lowest < error) [parent, error] = [children[errors.indexOf(lowest)], lowest];
  }
  return error;
}

const definition = protoLoader.loadSync("ratewise/v1/rate_service.proto", {
  includeDirs: [fileURLToPath(new URL("../../protos", import.meta.url))],
});
const { RateService } = grpc.loadPackageDefinition(definition).ratewise.v1;
const address = process.argv[2] ?? "127.0.0.1:50051";
const service = new RateService(address, grpc.credentials.createInsecure());

// Sends the same request, and so the same request id, until answered or 30 seconds are up.
async function call(method, request) {
  const metadata = new grpc.Metadata();
  const token = process.env.RATEWISE_TOKEN;
  if (token) metadata.set("authorization", `Bearer ${token}`);
  const deadline = Date.now() + 30_000;
  for (;;) {
    try {
      return await promisify(service[method]).call(service, request, metadata, { deadline });
    } catch (error) {
      if (error.code !== grpc.status.UNAVAILABLE || Date.now() + 200 > deadline) throw error;
      await sleep(100);
    }
  }
}

try {
  const experiment = `javascript-${randomUUID()}`;
  await call("CreateExperiment", {
    name: experiment,
    settings: {
      kind: "KIND_STEP_SIZE",
      parameters: [{ range: { low: 1e-9, high: 10 } }],
      roundSize: CHILDREN,
      budget: CHILDREN * GENERATIONS,
    },
  });
  const sample = async () =>
    (await call("SampleRate", { experiment, requestId: randomUUID(), count: CHILDREN })).rates;
  const report = (rates, parentErrors, childErrors) =>
    call("ReportOutcome", {
      experiment, requestId: randomUUID(), rates, parentErrors, childErrors,
    });

  const fixed = await optimize(() => Array(CHILDREN).fill(0.1), () => {});
  console.log("experiment:", experiment);
  console.log("error with a step of 0.1:", fixed);
  console.log("error with Ratewise:", await optimize(sample, report));
} catch (error) {
  console.error(error.message);
  process.exitCode = 1;
} finally {
  service.close();
}
