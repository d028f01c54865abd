// node truss.js [HOST:PORT]: works on the study of ../truss.toml until it is done.
const { work } = require("./worker");

const MATERIALS = { steel: [7.85e-3, 210e3, 235], aluminium: [2.7e-3, 70e3, 160] };

function truss({ long_area, short_area, height, material }) {
  const [density, modulus, allowed] = MATERIALS[material];
  const outputs = { mass: 0, sag: 0, utilisation: 0 };
  for (const [area, span, support] of [[long_area, 4, 20e3], [short_area, 1, 80e3]]) {
    const length = Math.hypot(span, height);
    const force = (support * length) / height;
    outputs.mass += density * area * length;
    outputs.sag += (force ** 2 * length) / (modulus * area * 100);
    outputs.utilisation = Math.max(outputs.utilisation, force / area / allowed);
  }
  return outputs;
}

work(process.argv[2] ?? "localhost:50051", "truss", truss).catch((error) => {
  console.error(`error: ${error.message}`);
  process.exitCode = 2;
});
