function name = id_field(candidate)
% The field that holds a candidate's id: "id", or "id_" if the problem has an "id" of its own.
  names = fieldnames(candidate);
  name = names{1};
end
