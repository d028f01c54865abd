// The C++17 client of an asktell server. Every failure is an asktell::Error.
#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <stdexcept>
#include <string>
#include <vector>

namespace asktell {

class Error : public std::runtime_error {
public:
    // gRPC's status codes. The proto says what each means here.
    enum Code { InvalidArgument = 3, NotFound = 5, AlreadyExists = 6, ResourceExhausted = 8,
                FailedPrecondition = 9, Internal = 13, Unavailable = 14, Unauthenticated = 16 };

    Error(int code, const std::string& message) : std::runtime_error(message), code_(code) {}
    int code() const noexcept { return code_; }

private:
    int code_;
};

// How to reach a server. A field left empty comes from the environment variable beside it.
struct Connection {
    Connection(std::string server) : address(std::move(server)) {}
    Connection(const char* server) : address(server) {}

    std::string address;     // HOST:PORT; grpcs://HOST:PORT uses TLS with the public authorities
    std::string token;       // ASKTELL_TOKEN, or the content of ASKTELL_TOKEN_FILE
    std::string ca_file;     // ASKTELL_CA_FILE: use TLS, and trust this authority (PEM)
    std::string cert_file;   // ASKTELL_CERT_FILE: this client's certificate
    std::string key_file;    // ASKTELL_KEY_FILE: and its key
    bool insecure = false;   // send the token beyond loopback without TLS
    double retry_for = 600;  // seconds to repeat a call through an outage; at most 30 for the first call
    double lease = 30;       // seconds after this process dies until its candidates go to another
    std::string worker;      // the name in the server's log
};

struct Variable {
    enum class Kind { Real, Integer, Labels, Numbers };

    static Variable real(std::string name, double low, double high, bool log = false, double step = 0);
    static Variable integer(std::string name, std::int64_t low, std::int64_t high, std::int64_t step = 1);
    static Variable choice(std::string name, std::vector<std::string> labels);  // unordered
    static Variable catalogue(std::string name, std::vector<double> numbers);   // ordered

    std::string name;
    Kind kind = Kind::Real;
    double low = 0, high = 0, step = 0;
    bool log = false;
    std::vector<std::string> labels;
    std::vector<double> numbers;
};

struct Objective {
    std::string name;
    bool maximize = false;
};

struct Constraint {
    std::string name;
    std::string rule;  // "<= 250", ">= 3" or "== 5 +- 0.1"
};

struct Problem {
    std::vector<Variable> variables;
    std::vector<Objective> objectives;
    std::vector<Constraint> constraints;

    std::size_t index(const std::string& variable) const;
};

struct Settings {
    std::optional<std::int64_t> budget;
    std::optional<std::uint64_t> seed;
    std::string algorithm = "auto";
    std::string options_json;
    int max_attempts = 0;  // 0 means the server's default
};

// A design. A string choice's number is its index among the labels.
struct Candidate {
    std::int64_t id = 0;
    std::vector<double> x;
    std::shared_ptr<const Problem> problem;

    double operator[](const std::string& variable) const;
    const std::string& label(const std::string& variable) const;
};

// An evaluation's values in their own units and signs: by position, or all by name.
struct Outputs {
    Outputs(std::vector<double> f, std::vector<double> g = {}) : objectives(std::move(f)), constraints(std::move(g)) {}
    static Outputs named(std::map<std::string, double> values);  // other names are kept as extra outputs

    std::vector<double> objectives, constraints;
    std::optional<std::map<std::string, double>> by_name;
};

struct Result : Candidate {
    std::vector<double> objectives, constraints;

    double output(const std::string& name) const;
};

enum class Receipt { Accepted, Failed, Duplicate, Conflict, Retrying };

struct Status {
    std::optional<std::int64_t> budget;
    std::int64_t completed = 0, failed = 0, pending = 0;
    bool done = false;
};

// A study on a server. It is safe to share between threads.
//
// Calls are repeated through an outage, under one request id. A thread keeps the leases of asked
// candidates alive until they are told, and the destructor gives back those that were not.
class Study {
public:
    static Study attach(const Connection& connection, const std::string& name);
    // Resumes the study if the same one is there.
    static Study create(const Connection& connection, const std::string& name, const Problem& problem,
                        const Settings& settings);

    Study(Study&&) noexcept;
    Study& operator=(Study&&) noexcept;
    ~Study();

    const Problem& problem() const;

    // Evaluates until the study is done. An exception from `evaluate` fails that candidate, unless it is an
    // asktell::Error: that is a mistake in the coupling, so the candidate is given back and the error thrown on.
    void run(const std::function<Outputs(const Candidate&)>& evaluate);

    // The next candidate, waiting while others hold the last ones. Empty when the study is done.
    std::optional<Candidate> next();
    // Up to `count` candidates, at once.
    std::vector<Candidate> ask(std::int64_t count = 1);
    // A NaN or an infinity fails the candidate.
    Receipt tell(std::int64_t id, const Outputs& outputs);
    Receipt fail(std::int64_t id, const std::string& reason, bool retry = false);

    Status status();
    // The feasible results that no other dominates.
    std::vector<Result> front();

private:
    struct State;
    explicit Study(std::unique_ptr<State> state);
    std::unique_ptr<State> state_;
};

}  // namespace asktell
