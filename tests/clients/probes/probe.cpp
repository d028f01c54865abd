#include <asktell/asktell.hpp>

#include <chrono>
#include <cmath>
#include <iostream>
#include <thread>

int main(int, char** argv) try {
    asktell::Connection connection(argv[1]);
    connection.lease = 1;
    asktell::Study::attach(connection, "probe").run([](const asktell::Candidate& design) -> asktell::Outputs {
        if (design["v"] == 8) throw std::runtime_error("mesh folded \xe9");
        if (design["v"] == 9) std::this_thread::sleep_for(std::chrono::milliseconds(1500));
        return {{design["v"] == 7 ? NAN : design.x[0], 0.1 + 0.2}};
    });
} catch (const asktell::Error& error) {
    std::cerr << "error: " << error.what() << '\n';
    return 2;
}
