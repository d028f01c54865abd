function value = decode_json(text)
% jsondecode, with every double exact: Octave's own may be off in the last digit.
% Each number is swapped for its place in a list, which any parser reads exactly, and then swapped back.
  [tokens, gaps] = regexp(text, '"(?:[^"\\]++|\\.)*+"|-?\d[\d.eE+-]*', 'match', 'split');
  numeric = ~strncmp(tokens, '"', 1);
  numbers = str2double(tokens(numeric));
  tokens(numeric) = arrayfun(@(k) sprintf('%d', k), 1:numel(numbers), 'UniformOutput', false);
  pieces = [gaps; tokens, {''}];
  value = swap_back(jsondecode([pieces{:}]), numbers);
end

function value = swap_back(value, numbers)
  if isstruct(value)
    for k = 1:numel(value)
      value(k) = structfun(@(field) swap_back(field, numbers), value(k), 'UniformOutput', false);
    end
  elseif iscell(value)
    value = cellfun(@(item) swap_back(item, numbers), value, 'UniformOutput', false);
  elseif isnumeric(value)
    known = isfinite(value);
    value(known) = numbers(value(known));
  end
end
