// truss_cpp [HOST:PORT]: creates or joins the study of ../truss.toml, and works until it is done.
#include <asktell/asktell.hpp>

#include <algorithm>
#include <cmath>
#include <iostream>

asktell::Outputs truss(const asktell::Candidate& design) {
    const bool steel = design.label("material") == "steel";
    const double density = steel ? 7.85e-3 : 2.7e-3, modulus = steel ? 210e3 : 70e3, allowed = steel ? 235 : 160;
    const double height = design["height"], area[] = {design["long_area"], design["short_area"]};
    const double span[] = {4, 1}, support[] = {20e3, 80e3};
    double mass = 0, sag = 0, utilisation = 0;
    for (int bar : {0, 1}) {
        const double length = std::hypot(span[bar], height), force = support[bar] * length / height;
        mass += density * area[bar] * length;
        sag += force * force * length / (modulus * area[bar] * 100);
        utilisation = std::max(utilisation, force / area[bar] / allowed);
    }
    return asktell::Outputs::named({{"mass", mass}, {"sag", sag}, {"utilisation", utilisation}});
}

int main(int argc, char** argv) try {
    using asktell::Variable;
    const asktell::Problem problem{
        {Variable::real("long_area", 100, 5000), Variable::real("short_area", 100, 5000),
         Variable::real("height", 1, 3), Variable::choice("material", {"steel", "aluminium"})},
        {{"mass"}, {"sag"}},
        {{"utilisation", "<= 1"}}};
    asktell::Settings settings;
    settings.budget = 200;
    auto study = asktell::Study::create(argc > 1 ? argv[1] : "localhost:50051", "truss", problem, settings);
    study.run(truss);
    for (const auto& best : study.front())
        std::cout << best.label("material") << ' ' << best.output("mass") << " kg " << best.output("sag") << " mm\n";
} catch (const asktell::Error& error) {
    std::cerr << "error: " << error.what() << '\n';
    return 2;
}
