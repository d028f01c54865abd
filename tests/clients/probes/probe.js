const { work } = require("../../../clients/node/worker");

work(process.argv[2], "probe", ({ v }) => {
  if (v === 8) throw new Error("mesh folded");
  return { echo: v === 7 ? NaN : v, sum: 0.1 + 0.2 };
}).catch((error) => {
  console.error(`error: ${error.message}`);
  process.exitCode = 2;
});
