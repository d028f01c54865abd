function probe(study)
  asktell_run(study, @simulate);
end

function outputs = simulate(design)
  if design.v == 8, error('mesh folded'); end
  outputs = struct('echo', design.v, 'sum', 0.1 + 0.2);
  if design.v == 7, outputs.echo = NaN; end
end
