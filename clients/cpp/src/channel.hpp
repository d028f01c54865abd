// The connection: credentials, retries with back-off, and status codes as exceptions.
#pragma once

#include <asktell/asktell.hpp>

#include "asktell/v1/optimizer.grpc.pb.h"

namespace asktell {

// 128 random bits as text.
std::string unique_id();

class Channel {
public:
    using Stub = v1::OptimizerService::Stub;

    explicit Channel(const Connection& connection);

    // The answer to `request`, sent again for up to `patience` seconds while the server is away.
    template <typename Request, typename Response>
    Response call(grpc::Status (Stub::*method)(grpc::ClientContext*, const Request&, Response*),
                  const Request& request, double patience) const {
        Response response;
        repeat([&](grpc::ClientContext& context) { return ((*stub_).*method)(&context, request, &response); }, patience);
        return response;
    }

private:
    void repeat(const std::function<grpc::Status(grpc::ClientContext&)>& attempt, double patience) const;

    std::string address_, token_;
    std::unique_ptr<Stub> stub_;
};

}  // namespace asktell
