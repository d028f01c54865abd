function candidates = asktell_ask(study, n, lease)
% ASKTELL_ASK  Up to N designs (default 1), as a struct array with the fields id and params.
%   STUDY is a .db file, a study.toml, or 'grpc://HOST:PORT/NAME'. The designs are held until they are
%   told, or for LEASE seconds. The answer is empty when there is none to hand out.
  if nargin < 2, n = 1; end
  if nargin < 3, lease = Inf; end
  candidates = run_asktell('ask', study, {'-n', sprintf('%d', n), '--lease', sprintf('%.17g', lease)});
end
