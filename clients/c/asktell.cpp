// The C interface, over the C++ library.
#include <asktell/asktell.h>

#include <algorithm>
#include <asktell/asktell.hpp>
#include <cstdio>
#include <mutex>
#include <sstream>

using asktell::Error;
using asktell::Variable;

struct asktell_study {
    asktell_study(const char* address, const char* study_name) : connection(address), name(study_name) {}

    asktell::Connection connection;
    std::string name;
    asktell::Problem problem;
    asktell::Settings settings;
    std::optional<Error> mistake;
    std::optional<asktell::Study> open;
    std::mutex front_mutex;
    std::vector<asktell::Result> front;
};

namespace {

// A fixed buffer, so that reporting an error cannot itself fail.
thread_local char message[2048];

template <typename Body>
int guarded(Body body) noexcept {
    const auto report = [](int code, const char* text) { return std::snprintf(message, sizeof message, "%s", text), code; };
    try {
        return body();
    } catch (const Error& error) {
        return report(error.code(), error.what());
    } catch (const std::exception& error) {
        return report(ASKTELL_INTERNAL, error.what());
    } catch (...) {
        return report(ASKTELL_INTERNAL, "an unknown exception");
    }
}

[[noreturn]] void refuse(const std::string& cause) { throw Error(Error::InvalidArgument, cause); }

template <typename T>
T* given(T* pointer, const char* what) {
    if (!pointer) refuse(std::string(what) + " is NULL");
    return pointer;
}

template <typename T>
std::vector<T> listed(const T* items, size_t count, const char* what) {
    return count ? std::vector<T>(given(items, what), items + count) : std::vector<T>();
}

asktell::Study& opened(asktell_study* study) {
    if (!given(study, "the study")->open) refuse("the study is not open");
    return *study->open;
}

template <typename Body>
int setting_up(asktell_study* study, Body body) noexcept {
    return guarded([&] {
        if (given(study, "the study")->open) refuse("the study is already open");
        try {
            body();
        } catch (const Error& error) {
            if (!study->mistake) study->mistake = error;
            throw;
        }
        return ASKTELL_OK;
    });
}

template <typename Number>
Number parsed(const std::string& key, const std::string& text) {
    std::istringstream stream(text);
    stream.imbue(std::locale::classic());
    Number number;
    if (text.find('-') == 0 || !(stream >> number) || !stream.eof()) refuse(key + " cannot be '" + text + "'");
    return number;
}

void set(asktell_study& study, const std::string& key, const std::string& value) {
    auto& connection = study.connection;
    auto& settings = study.settings;
    const std::map<std::string, std::string*> texts{
        {"token", &connection.token},       {"ca_file", &connection.ca_file}, {"cert_file", &connection.cert_file},
        {"key_file", &connection.key_file}, {"worker", &connection.worker},   {"algorithm", &settings.algorithm},
        {"options", &settings.options_json}};
    if (texts.count(key)) *texts.at(key) = value;
    else if (key == "insecure") connection.insecure = parsed<bool>(key, value);
    else if (key == "retry_for") connection.retry_for = parsed<double>(key, value);
    else if (key == "lease") connection.lease = parsed<double>(key, value);
    else if (key == "budget") settings.budget = parsed<std::int64_t>(key, value);
    else if (key == "seed") settings.seed = parsed<std::uint64_t>(key, value);
    else if (key == "max_attempts") settings.max_attempts = parsed<int>(key, value);
    else refuse("unknown key '" + key + "'");
}

int take(asktell_study* study, bool wait, int64_t* id, double* x, size_t count) noexcept {
    return guarded([&] {
        auto& open = opened(study);
        given(id, "id"), given(x, "x");
        if (const size_t expected = open.problem().variables.size(); count != expected)
            refuse("x must hold " + std::to_string(expected) + " variables, not " + std::to_string(count));
        std::optional<asktell::Candidate> candidate;
        if (wait) candidate = open.next();
        else if (auto batch = open.ask(); !batch.empty()) candidate = batch[0];
        if (!candidate) return wait || open.status().done ? ASKTELL_DONE : ASKTELL_WAIT;
        *id = candidate->id;
        std::copy(candidate->x.begin(), candidate->x.end(), x);
        return ASKTELL_OK;
    });
}

}  // namespace

const char* asktell_message(void) { return message; }

asktell_study* asktell_new(const char* address, const char* name) {
    asktell_study* study = nullptr;
    guarded([&] { return study = new asktell_study(given(address, "address"), given(name, "name")), ASKTELL_OK; });
    return study;
}

void asktell_free(asktell_study* study) { delete study; }

int asktell_set(asktell_study* study, const char* key, const char* value) {
    return setting_up(study, [&] { set(*study, given(key, "key"), given(value, "value")); });
}

int asktell_add_real(asktell_study* study, const char* name, double low, double high, int log, double step) {
    return setting_up(study, [&] {
        study->problem.variables.push_back(Variable::real(given(name, "name"), low, high, log, step));
    });
}

int asktell_add_integer(asktell_study* study, const char* name, int64_t low, int64_t high, int64_t step) {
    return setting_up(study, [&] {
        study->problem.variables.push_back(Variable::integer(given(name, "name"), low, high, step));
    });
}

int asktell_add_choice(asktell_study* study, const char* name, const char* const* labels, size_t count) {
    return setting_up(study, [&] {
        std::vector<std::string> texts;
        for (const char* label : listed(labels, count, "labels")) texts.emplace_back(given(label, "a label"));
        study->problem.variables.push_back(Variable::choice(given(name, "name"), texts));
    });
}

int asktell_add_catalogue(asktell_study* study, const char* name, const double* numbers, size_t count) {
    return setting_up(study, [&] {
        study->problem.variables.push_back(Variable::catalogue(given(name, "name"), listed(numbers, count, "numbers")));
    });
}

int asktell_add_objective(asktell_study* study, const char* name, int maximize) {
    return setting_up(study, [&] { study->problem.objectives.push_back({given(name, "name"), maximize != 0}); });
}

int asktell_add_constraint(asktell_study* study, const char* name, const char* rule) {
    return setting_up(study, [&] { study->problem.constraints.push_back({given(name, "name"), given(rule, "rule")}); });
}

int asktell_open(asktell_study* study) {
    return guarded([&] {
        if (given(study, "the study")->mistake) throw *study->mistake;
        if (study->open) refuse("the study is already open");
        const auto& problem = study->problem;
        study->open = problem.variables.empty() && problem.objectives.empty() && problem.constraints.empty()
                          ? asktell::Study::attach(study->connection, study->name)
                          : asktell::Study::create(study->connection, study->name, problem, study->settings);
        return ASKTELL_OK;
    });
}

int asktell_sizes(asktell_study* study, size_t* variables, size_t* objectives, size_t* constraints) {
    return guarded([&] {
        const auto& problem = opened(study).problem();
        if (variables) *variables = problem.variables.size();
        if (objectives) *objectives = problem.objectives.size();
        if (constraints) *constraints = problem.constraints.size();
        return ASKTELL_OK;
    });
}

int asktell_index(asktell_study* study, const char* variable, size_t* index) {
    return guarded([&] {
        *given(index, "index") = opened(study).problem().index(given(variable, "variable"));
        return ASKTELL_OK;
    });
}

const char* asktell_label(asktell_study* study, const char* variable, double value) {
    const char* label = nullptr;
    guarded([&] {
        const auto& problem = opened(study).problem();
        const auto& labels = problem.variables[problem.index(given(variable, "variable"))].labels;
        if (!(value >= 0 && value < double(labels.size())))
            refuse(std::string("'") + variable + "' is not a string choice with that index");
        label = labels[size_t(value)].c_str();
        return ASKTELL_OK;
    });
    return label;
}

int asktell_next(asktell_study* study, int64_t* id, double* x, size_t count) { return take(study, true, id, x, count); }

int asktell_ask(asktell_study* study, int64_t* id, double* x, size_t count) { return take(study, false, id, x, count); }

int asktell_tell(asktell_study* study, int64_t id, const double* objectives, size_t n_objectives,
                 const double* constraints, size_t n_constraints) {
    return guarded([&] {
        opened(study).tell(id, {listed(objectives, n_objectives, "objectives"),
                                listed(constraints, n_constraints, "constraints")});
        return ASKTELL_OK;
    });
}

int asktell_fail(asktell_study* study, int64_t id, const char* reason, int retry) {
    return guarded([&] { return opened(study).fail(id, reason ? reason : "", retry), ASKTELL_OK; });
}

int asktell_front(asktell_study* study, size_t* rows) {
    return guarded([&] {
        auto front = opened(study).front();
        *given(rows, "rows") = front.size();
        const std::lock_guard lock(study->front_mutex);
        study->front = std::move(front);
        return ASKTELL_OK;
    });
}

int asktell_front_row(asktell_study* study, size_t row, int64_t* id, double* x, double* objectives,
                      double* constraints) {
    return guarded([&] {
        const std::lock_guard lock(given(study, "the study")->front_mutex);
        if (row >= study->front.size()) refuse("the fetched front has no row " + std::to_string(row));
        const auto& result = study->front[row];
        if (id) *id = result.id;
        if (x) std::copy(result.x.begin(), result.x.end(), x);
        if (objectives) std::copy(result.objectives.begin(), result.objectives.end(), objectives);
        if (constraints) std::copy(result.constraints.begin(), result.constraints.end(), constraints);
        return ASKTELL_OK;
    });
}
