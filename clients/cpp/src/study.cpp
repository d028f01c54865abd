#include <algorithm>

#include "channel.hpp"
#include "leases.hpp"
#include "wire.hpp"

namespace asktell {

using Stub = Channel::Stub;

struct Study::State {
    // `find` makes the first call, which returns the study's definition.
    State(const Connection& given, const std::function<v1::Study(State&, double patience)>& find)
        : connection(checked(given)), channel(connection), leases(connection.lease / 4, [this](auto& ids) { renew(ids); }) {
        // A server that has never answered is more likely a mistyped address than an outage.
        const v1::Study study = find(*this, std::min(connection.retry_for, 30.0));
        name = study.name();
        uid = study.uid();
        problem = std::make_shared<Problem>(wire::read(study.problem()));
    }

    ~State() { release(leases.stop()); }

    static Connection checked(Connection connection) {
        if (!(connection.lease > 0 && connection.lease <= 1e6 && connection.retry_for >= 0))
            throw Error(Error::InvalidArgument, "lease must be above 0 and at most 1e6, and retry_for at least 0");
        connection.worker = connection.worker.empty() ? "c++ " + unique_id().substr(0, 8) : wire::utf8(connection.worker);
        return connection;
    }

    template <typename Request>
    Request addressed() const {
        Request request;
        request.set_study(name);
        request.set_study_uid(uid);
        return request;
    }

    template <typename Request>
    Request change() const {
        auto request = addressed<Request>();
        request.set_worker(connection.worker);
        request.set_request_id(unique_id());
        return request;
    }

    void renew(const Leases::Ids& ids) const {
        auto request = addressed<v1::HeartbeatRequest>();
        request.mutable_ids()->Add(ids.begin(), ids.end());
        channel.call(&Stub::Heartbeat, request, 0);
    }

    void release(const Leases::Ids& ids) const noexcept try {
        if (ids.empty()) return;
        auto request = change<v1::TellRequest>();
        request.mutable_released_ids()->Add(ids.begin(), ids.end());
        channel.call(&Stub::Tell, request, 0);
    } catch (const std::exception&) {  // the leases lapse by themselves
    }

    Receipt report(std::int64_t id, const v1::TellRequest& request) {
        const Receipt receipt = wire::read(channel.call(&Stub::Tell, request, connection.retry_for).receipt());
        leases.drop(id);
        return receipt;
    }

    const Connection connection;
    const Channel channel;
    std::string name, uid;
    std::shared_ptr<const Problem> problem;
    Leases leases;
};

Study::Study(std::unique_ptr<State> state) : state_(std::move(state)) {}
Study::Study(Study&&) noexcept = default;
Study& Study::operator=(Study&&) noexcept = default;
Study::~Study() = default;

Study Study::attach(const Connection& connection, const std::string& name) {
    return Study(std::make_unique<State>(connection, [&](State& state, double patience) {
        v1::GetStudyRequest request;
        request.set_study(wire::utf8(name));
        return state.channel.call(&Stub::GetStudy, request, patience).study();
    }));
}

Study Study::create(const Connection& connection, const std::string& name, const Problem& problem,
                    const Settings& settings) {
    return Study(std::make_unique<State>(connection, [&](State& state, double patience) {
        v1::CreateStudyRequest request;
        request.set_name(wire::utf8(name));
        *request.mutable_problem() = wire::write(problem);
        request.set_algorithm(wire::utf8(settings.algorithm));
        request.set_options_json(wire::utf8(settings.options_json));
        if (settings.budget) request.set_budget(*settings.budget);
        if (settings.seed) request.set_seed(*settings.seed);
        request.set_max_attempts(settings.max_attempts);
        request.set_worker(state.connection.worker);
        request.set_request_id(unique_id());
        return state.channel.call(&Stub::CreateStudy, request, patience).study();
    }));
}

const Problem& Study::problem() const { return *state_->problem; }

void Study::run(const std::function<Outputs(const Candidate&)>& evaluate) {
    while (const auto candidate = next()) {
        try {
            tell(candidate->id, evaluate(*candidate));
        } catch (const Error&) {
            state_->leases.drop(candidate->id);
            state_->release({candidate->id});
            throw;
        } catch (const std::exception& error) {
            fail(candidate->id, error.what());
        }
    }
}

std::optional<Candidate> Study::next() {
    for (auto pause = std::chrono::milliseconds(20);; pause = std::min(2 * pause, std::chrono::milliseconds(1000))) {
        if (auto batch = ask(); !batch.empty()) return batch[0];
        if (status().done) return std::nullopt;
        std::this_thread::sleep_for(pause);
    }
}

std::vector<Candidate> Study::ask(std::int64_t count) {
    auto request = state_->change<v1::AskRequest>();
    request.set_count(count);
    request.set_lease_seconds(state_->connection.lease);
    const auto response = state_->channel.call(&Stub::Ask, request, state_->connection.retry_for);
    std::vector<Candidate> batch;
    for (const std::int64_t id : response.ids()) {
        state_->leases.hold(id);
        batch.push_back({id, wire::row(response.x(), batch.size(), problem().variables.size()), state_->problem});
    }
    return batch;
}

Receipt Study::tell(std::int64_t id, const Outputs& outputs) {
    auto request = state_->change<v1::TellRequest>();
    request.add_ids(id);
    *request.mutable_outputs() = wire::write(outputs, problem());
    return state_->report(id, request);
}

Receipt Study::fail(std::int64_t id, const std::string& reason, bool retry) {
    auto request = state_->change<v1::TellRequest>();
    auto& failure = *request.add_failures();
    failure.set_id(id);
    failure.set_reason(wire::utf8(reason));
    failure.set_retry(retry);
    return state_->report(id, request);
}

Status Study::status() {
    auto request = state_->addressed<v1::GetStudyRequest>();
    request.set_status_only(true);
    const auto counts = state_->channel.call(&Stub::GetStudy, request, state_->connection.retry_for).status();
    const auto budget = counts.has_budget() ? std::optional(counts.budget()) : std::nullopt;
    return {budget, counts.completed(), counts.failed(), counts.pending(), counts.done()};
}

std::vector<Result> Study::front() {
    auto request = state_->addressed<v1::ListResultsRequest>();
    request.set_view(v1::RESULT_VIEW_FRONT);
    std::vector<Result> results;
    do {
        const auto page = state_->channel.call(&Stub::ListResults, request, state_->connection.retry_for);
        for (int i = 0; i < page.ids_size(); ++i)
            results.push_back({{page.ids(i), wire::row(page.x(), i, problem().variables.size()), state_->problem},
                               wire::row(page.outputs().objectives(), i, problem().objectives.size()),
                               wire::row(page.outputs().constraints(), i, problem().constraints.size())});
        request.set_page_token(page.next_page_token());
    } while (!request.page_token().empty());
    return results;
}

}  // namespace asktell
