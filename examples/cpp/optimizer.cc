// A (1 + 50) evolution strategy, run with a fixed step size and then with steps from Ratewise.
// Usage: optimizer [HOST:PORT]
#include <grpcpp/grpcpp.h>

#include <chrono>
#include <cstdlib>
#include <iostream>
#include <random>
#include <stdexcept>
#include <string>
#include <thread>
#include <vector>

#include "ratewise/v1/rate_service.grpc.pb.h"

namespace pb = ratewise::v1;
using namespace std::chrono_literals;
using Stub = pb::RateService::Stub;
using Vector = std::vector<double>;

constexpr int kDimensions = 10, kChildren = 50, kGenerations = 150;

double Ellipsoid(const Vector& point) {
  double sum = 0;
  for (int i = 0; i < kDimensions; ++i) sum += (i + 1) * point[i] * point[i];
  return sum;
}

template <class Sample, class Report>
double Optimize(Sample sample, Report report) {
  std::mt19937 random(std::random_device{}());
  std::normal_distribution<double> gaussian;
  Vector best(kDimensions, 3.0);
  for (int generation = 0; generation < kGenerations; ++generation) {
    const Vector parent = best, steps = sample();
    Vector errors;
    for (double step : steps) {
      Vector child = parent;
      for (double& x : child) x += step * gaussian(random);
      errors.push_back(Ellipsoid(child));
      if (errors.back() < Ellipsoid(best)) best = child;
    }
    report(steps, Vector(steps.size(), Ellipsoid(parent)), errors);
  }
  return Ellipsoid(best);
}

// Sends the same request, and so the same request id, until answered or 30 seconds are up.
template <class Request, class Response>
Response Call(Stub& stub,
              grpc::Status (Stub::*method)(grpc::ClientContext*, const Request&, Response*),
              const Request& request) {
  const auto deadline = std::chrono::system_clock::now() + 30s;
  const char* token = std::getenv("RATEWISE_TOKEN");
  while (true) {
    grpc::ClientContext context;
    context.set_deadline(deadline);
    if (token && *token) context.AddMetadata("authorization", std::string("Bearer ") + token);
    Response response;
    const grpc::Status status = (stub.*method)(&context, request, &response);
    if (status.ok()) return response;
    const bool late = std::chrono::system_clock::now() + 200ms > deadline;
    if (status.error_code() != grpc::UNAVAILABLE || late) {
      throw std::runtime_error(status.error_message());
    }
    std::this_thread::sleep_for(100ms);
  }
}

std::string NewId() {
  std::random_device entropy;
  return std::to_string(std::uniform_int_distribution<unsigned long long>()(entropy));
}

int main(int argc, char** argv) try {
  const auto stub = pb::RateService::NewStub(grpc::CreateChannel(
      argc > 1 ? argv[1] : "127.0.0.1:50051", grpc::InsecureChannelCredentials()));

  const std::string experiment = "cpp-" + NewId();
  pb::CreateExperimentRequest create;
  create.set_name(experiment);
  pb::Settings& settings = *create.mutable_settings();
  settings.set_kind(pb::KIND_STEP_SIZE);
  settings.set_round_size(kChildren);
  settings.set_budget(kChildren * kGenerations);
  pb::Range& range = *settings.add_parameters()->mutable_range();
  range.set_low(1e-9);
  range.set_high(10);
  Call(*stub, &Stub::CreateExperiment, create);

  const auto sample = [&] {
    pb::SampleRateRequest request;
    request.set_experiment(experiment);
    request.set_request_id(NewId());
    request.set_count(kChildren);
    const auto response = Call(*stub, &Stub::SampleRate, request);
    return Vector(response.rates().begin(), response.rates().end());
  };
  const auto report = [&](const Vector& steps, const Vector& before, const Vector& after) {
    pb::ReportOutcomeRequest request;
    request.set_experiment(experiment);
    request.set_request_id(NewId());
    request.mutable_rates()->Add(steps.begin(), steps.end());
    request.mutable_parent_errors()->Add(before.begin(), before.end());
    request.mutable_child_errors()->Add(after.begin(), after.end());
    Call(*stub, &Stub::ReportOutcome, request);
  };

  const double fixed = Optimize([] { return Vector(kChildren, 0.1); }, [](const auto&...) {});
  const double adaptive = Optimize(sample, report);
  std::cout << "experiment: " << experiment << "\nerror with a step of 0.1: " << fixed
            << "\nerror with Ratewise: " << adaptive << "\n";
} catch (const std::runtime_error& error) {
  std::cerr << error.what() << "\n";
  return 1;
}
