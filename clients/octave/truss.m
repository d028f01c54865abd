function truss(study)
% TRUSS  Work on the study of ../truss.toml until it is done: truss('../truss.toml') or truss('grpc://HOST:PORT/truss').
  asktell_run(study, @simulate);
  for best = asktell_front(study)'
    fprintf('%s %g kg %g mm\n', best.params.material, best.outputs.mass, best.outputs.sag);
  end
end

function outputs = simulate(design)
  materials = struct('steel', [7.85e-3, 210e3, 235], 'aluminium', [2.7e-3, 70e3, 160]);
  material = num2cell(materials.(design.material));
  [density, modulus, allowed] = material{:};
  area = [design.long_area, design.short_area];
  len = hypot([4, 1], design.height);
  force = [20e3, 80e3] .* len / design.height;
  outputs.mass = density * sum(area .* len);
  outputs.sag = sum(force .^ 2 .* len ./ area) / (modulus * 100);
  outputs.utilisation = max(force ./ area) / allowed;
end
