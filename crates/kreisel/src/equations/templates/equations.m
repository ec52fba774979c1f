function model = equations()
@HEADER@
% Returns the default parameters (NaN where the model gives no value) and handles to the functions.
    model.default_parameters = [@DEFAULTS@];
    model.mass_matrix = @mass_matrix;
    model.gyroscopic = @gyroscopic;
    model.forces = @forces;
    model.constraints = @constraints;
    model.constraint_rates = @constraint_rates;
    model.constraint_jacobian = @constraint_jacobian;
    model.constraint_bias = @constraint_bias;
    model.coordinate_rates = @coordinate_rates;
    model.state_rates = @state_rates;
    model.body_jacobians = @body_jacobians;
    model.accelerations = @accelerations;
end

function y = choose(condition, a, b)
    if condition > 0, y = a; else, y = b; end
end

% Each piece of a table is its origin, the integral up to there, and four coefficients.
function y = look_up(pieces, x, order)
    pieces = reshape(pieces, 6, []);
    piece = pieces(:, 1 + sum(pieces(1, 2:end) <= x));
    cubic = piece(6:-1:3).';
    if order < 0, cubic = polyint(cubic, piece(2)); end
    for i = 1:order, cubic = polyder(cubic); end
    y = polyval(cubic, x - piece(1));
end

@FUNCTIONS@
% The accelerations v', then the multipliers: the smallest ones where constraints are redundant.
function out = accelerations(t, x, p, u)
    mass = mass_matrix(t, x, p, u);
    g = constraint_jacobian(t, x, p, u);
    diagonal = diag(mass);
    diagonal(diagonal <= 0) = choose(max([diagonal; 0]), max(diagonal), 1);
    scale = 1 ./ sqrt(diagonal);
    steepest = max([abs(reshape(g * diag(scale), [], 1)); 0]);
    scale = [scale; ones(@CONSTRAINTS@, 1) / choose(steepest, steepest, 1)];
    matrix = [mass, -g.'; -g, zeros(@CONSTRAINTS@)] .* (scale * scale.');
    right = scale .* [forces(t, x, p, u) - gyroscopic(t, x, p, u); constraint_bias(t, x, p, u)];
    if rank(matrix(:, 1:@RATES@), 1e-12) < @RATES@, error('the mass matrix is singular'); end
    out = scale .* (pinv(matrix, 1e-12) * right);
end
