"""The 100 equations of AI Feynman (Udrescu and Tegmark, 2020). See docs/problems.md."""

from typing import TypeAlias

Ranges: TypeAlias = dict[str, tuple[float, float]]


def _over(variables: str, usual: tuple[int, int] = (1, 5), **others: tuple[int, int]) -> Ranges:
    """Each variable's range, in the order of the database's columns."""
    return {name: others.get(name, usual) for name in variables.split()}


def _below_light_speed(variables: str) -> Ranges:
    return _over(variables, v=(1, 2), c=(3, 10))


_HBAR = "(h / (2*pi))"
_BOSE = f"(exp({_HBAR} * omega / (kb*T)) - 1)"

EQUATIONS: dict[str, tuple[str, Ranges]] = {
    "I.6.20a": ("exp(-theta^2 / 2) / sqrt(2*pi)", _over("theta", (1, 3))),
    "I.6.20": ("exp(-(theta/sigma)^2 / 2) / (sigma * sqrt(2*pi))", _over("sigma theta", (1, 3))),
    "I.6.20b": (
        "exp(-((theta - theta1) / sigma)^2 / 2) / (sigma * sqrt(2*pi))",
        _over("sigma theta theta1", (1, 3)),
    ),
    "I.8.14": ("sqrt((x2 - x1)^2 + (y2 - y1)^2)", _over("x1 x2 y1 y2")),
    "I.9.18": (
        "G*m1*m2 / ((x2 - x1)^2 + (y2 - y1)^2 + (z2 - z1)^2)",
        _over("m1 m2 G x1 x2 y1 y2 z1 z2", (1, 2), x1=(3, 4), y1=(3, 4), z1=(3, 4)),
    ),
    "I.10.7": ("m_0 / sqrt(1 - v^2/c^2)", _below_light_speed("m_0 v c")),
    "I.11.19": ("x1*y1 + x2*y2 + x3*y3", _over("x1 x2 x3 y1 y2 y3")),
    "I.12.1": ("mu * Nn", _over("mu Nn")),
    "I.12.2": ("q1*q2 / (4*pi*epsilon * r^2)", _over("q1 q2 epsilon r")),
    "I.12.4": ("q1 / (4*pi*epsilon * r^2)", _over("q1 epsilon r")),
    "I.12.5": ("q2 * Ef", _over("q2 Ef")),
    "I.12.11": ("q * (Ef + B*v*sin(theta))", _over("q Ef B v theta")),
    "I.13.4": ("m * (v^2 + u^2 + w^2) / 2", _over("m v u w")),
    "I.13.12": ("G*m1*m2 * (1/r2 - 1/r1)", _over("m1 m2 r1 r2 G")),
    "I.14.3": ("m * g * z", _over("m g z")),
    "I.14.4": ("k_spring * x^2 / 2", _over("k_spring x")),
    "I.15.3x": ("(x - u*t) / sqrt(1 - u^2/c^2)", _over("x u c t", (1, 2), x=(5, 10), c=(3, 20))),
    "I.15.3t": ("(t - u*x/c^2) / sqrt(1 - u^2/c^2)", _over("x c u t", c=(3, 10), u=(1, 2))),
    "I.15.10": ("m_0*v / sqrt(1 - v^2/c^2)", _below_light_speed("m_0 v c")),
    "I.16.6": ("(u + v) / (1 + u*v/c^2)", _over("c v u")),
    "I.18.4": ("(m1*r1 + m2*r2) / (m1 + m2)", _over("m1 m2 r1 r2")),
    "I.18.12": ("r * F * sin(theta)", _over("r F theta", theta=(0, 5))),
    "I.18.14": ("m * r * v * sin(theta)", _over("m r v theta")),
    "I.24.6": ("m * (omega^2 + omega_0^2) * x^2 / 4", _over("m omega omega_0 x", (1, 3))),
    "I.25.13": ("q / C", _over("q C")),
    "I.26.2": ("asin(n * sin(theta2))", _over("n theta2", n=(0, 1))),
    "I.27.6": ("1 / (1/d1 + n/d2)", _over("d1 d2 n")),
    "I.29.4": ("omega / c", _over("omega c", (1, 10))),
    "I.29.16": ("sqrt(x1^2 + x2^2 - 2*x1*x2*cos(theta1 - theta2))", _over("x1 x2 theta1 theta2")),
    "I.30.3": ("Int_0 * sin(n*theta/2)^2 / sin(theta/2)^2", _over("Int_0 theta n")),
    "I.30.5": ("asin(lambd / (n*d))", _over("lambd d n", lambd=(1, 2), d=(2, 5))),
    "I.32.5": ("q^2 * a^2 / (6*pi*epsilon * c^3)", _over("q a epsilon c")),
    "I.32.17": (
        "4*pi/3 * epsilon*c * Ef^2 * r^2 * omega^4 / (omega^2 - omega_0^2)^2",
        _over("epsilon c Ef r omega omega_0", (1, 2), omega_0=(3, 5)),
    ),
    "I.34.8": ("q*v*B / p", _over("q v B p")),
    "I.34.10": ("omega_0 / (1 - v/c)", _below_light_speed("c v omega_0")),
    "I.34.14": ("omega_0 * (1 + v/c) / sqrt(1 - v^2/c^2)", _below_light_speed("c v omega_0")),
    "I.34.27": (f"{_HBAR} * omega", _over("omega h")),
    "I.37.4": ("I1 + I2 + 2 * sqrt(I1*I2) * cos(delta)", _over("I1 I2 delta")),
    "I.38.12": (f"4*pi*epsilon * {_HBAR}^2 / (m * q^2)", _over("m q h epsilon")),
    "I.39.10": ("3/2 * pr * V", _over("pr V")),
    "I.39.11": ("pr*V / (gamma - 1)", _over("gamma pr V", gamma=(2, 5))),
    "I.39.22": ("n*kb*T / V", _over("n T V kb")),
    "I.40.1": ("n_0 * exp(-m*g*x / (kb*T))", _over("n_0 m x T g kb")),
    "I.41.16": (f"{_HBAR} * omega^3 / (pi^2 * c^2 * {_BOSE})", _over("omega T h kb c")),
    "I.43.16": ("mu_drift*q*Volt / d", _over("mu_drift q Volt d")),
    "I.43.31": ("mob * kb * T", _over("mob T kb")),
    "I.43.43": ("kb*v / ((gamma - 1) * A)", _over("gamma kb A v", gamma=(2, 5))),
    "I.44.4": ("n*kb*T * log(V2/V1)", _over("n kb T V1 V2")),
    "I.47.23": ("sqrt(gamma*pr / rho)", _over("gamma pr rho")),
    "I.48.20": ("m * c^2 / sqrt(1 - v^2/c^2)", _below_light_speed("m v c")),
    "I.50.26": ("x1 * (cos(omega*t) + alpha * cos(omega*t)^2)", _over("x1 omega t alpha", (1, 3))),
    "II.2.42": ("kappa * (T2 - T1) * A / d", _over("kappa T1 T2 A d")),
    "II.3.24": ("Pwr / (4*pi * r^2)", _over("Pwr r")),
    "II.4.23": ("q / (4*pi*epsilon * r)", _over("q epsilon r")),
    "II.6.11": ("p_d*cos(theta) / (4*pi*epsilon * r^2)", _over("epsilon p_d theta r", (1, 3))),
    "II.6.15a": (
        "3*p_d*z * sqrt(x^2 + y^2) / (4*pi*epsilon * r^5)",
        _over("epsilon p_d r x y z", (1, 3)),
    ),
    "II.6.15b": (
        "3*p_d * cos(theta) * sin(theta) / (4*pi*epsilon * r^3)",
        _over("epsilon p_d theta r", (1, 3)),
    ),
    "II.8.7": ("3/5 * q^2 / (4*pi*epsilon * d)", _over("q epsilon d")),
    "II.8.31": ("epsilon * Ef^2 / 2", _over("epsilon Ef")),
    "II.10.9": ("sigma_den / (epsilon * (1 + chi))", _over("sigma_den epsilon chi")),
    "II.11.3": (
        "q*Ef / (m * (omega_0^2 - omega^2))",
        _over("q Ef m omega_0 omega", (1, 3), omega_0=(3, 5), omega=(1, 2)),
    ),
    "II.11.17": ("n_0 * (1 + p_d*Ef*cos(theta) / (kb*T))", _over("n_0 kb T theta p_d Ef", (1, 3))),
    "II.11.20": ("n_rho * p_d^2 * Ef / (3*kb*T)", _over("n_rho p_d Ef kb T")),
    "II.11.27": (
        "n*alpha*epsilon*Ef / (1 - n*alpha/3)",
        _over("n alpha epsilon Ef", (1, 2), n=(0, 1), alpha=(0, 1)),
    ),
    "II.11.28": ("1 + n*alpha / (1 - n*alpha/3)", _over("n alpha", (0, 1))),
    "II.13.17": ("2*I / (4*pi*epsilon * c^2 * r)", _over("epsilon c I r")),
    "II.13.23": ("rho_c_0 / sqrt(1 - v^2/c^2)", _below_light_speed("rho_c_0 v c")),
    "II.13.34": ("rho_c_0*v / sqrt(1 - v^2/c^2)", _below_light_speed("rho_c_0 v c")),
    "II.15.4": ("-mom * B * cos(theta)", _over("mom B theta")),
    "II.15.5": ("-p_d * Ef * cos(theta)", _over("p_d Ef theta")),
    "II.21.32": ("q / (4*pi*epsilon * r * (1 - v/c))", _below_light_speed("q epsilon r v c")),
    "II.24.17": ("sqrt(omega^2/c^2 - pi^2/d^2)", {"omega": (4, 6), "c": (1, 2), "d": (2, 4)}),
    "II.27.16": ("epsilon * c * Ef^2", _over("epsilon c Ef")),
    "II.27.18": ("epsilon * Ef^2", _over("epsilon Ef")),
    "II.34.2a": ("q*v / (2*pi*r)", _over("q v r")),
    "II.34.2": ("q*v*r / 2", _over("q v r")),
    "II.34.11": ("g_*q*B / (2*m)", _over("g_ q B m")),
    "II.34.29a": ("q*h / (4*pi*m)", _over("q h m")),
    "II.34.29b": (f"g_*mom*B*Jz / {_HBAR}", _over("g_ h Jz mom B")),
    "II.35.18": (
        "n_0 / (exp(mom*B / (kb*T)) + exp(-mom*B / (kb*T)))",
        _over("n_0 kb T mom B", (1, 3)),
    ),
    "II.35.21": ("n_rho*mom * tanh(mom*B / (kb*T))", _over("n_rho mom B kb T")),
    "II.36.38": (
        "mom*H / (kb*T) + mom*alpha*M / (epsilon * c^2 * kb*T)",
        _over("mom H kb T alpha epsilon c M", (1, 3)),
    ),
    "II.37.1": ("mom * B * (1 + chi)", _over("mom B chi")),
    "II.38.3": ("Y*A*x / d", _over("Y A d x")),
    "II.38.14": ("Y / (2 * (1 + sigma))", _over("Y sigma")),
    "III.4.32": (f"1 / {_BOSE}", _over("h omega kb T")),
    "III.4.33": (f"{_HBAR} * omega / {_BOSE}", _over("h omega kb T")),
    "III.7.38": (f"2*mom*B / {_HBAR}", _over("mom B h")),
    "III.8.54": (f"sin(E_n*t / {_HBAR})^2", _over("E_n t h", (1, 2), h=(1, 4))),
    "III.9.52": (
        f"p_d*Ef*t / {_HBAR} * sin((omega - omega_0) * t/2)^2 / ((omega - omega_0) * t/2)^2",
        _over("p_d Ef t h omega omega_0", (1, 3), omega=(1, 5), omega_0=(1, 5)),
    ),
    "III.10.19": ("mom * sqrt(Bx^2 + By^2 + Bz^2)", _over("mom Bx By Bz")),
    "III.12.43": (f"n * {_HBAR}", _over("n h")),
    "III.13.18": (f"2*E_n * d^2 * k / {_HBAR}", _over("E_n d k h")),
    "III.14.14": ("I_0 * (exp(q*Volt / (kb*T)) - 1)", _over("I_0 q Volt kb T", (1, 2), I_0=(1, 5))),
    "III.15.12": ("2*U * (1 - cos(k*d))", _over("U k d")),
    "III.15.14": (f"{_HBAR}^2 / (2*E_n * d^2)", _over("h E_n d")),
    "III.15.27": ("2*pi*alpha / (n*d)", _over("alpha n d")),
    "III.17.37": ("beta * (1 + alpha*cos(theta))", _over("beta alpha theta")),
    "III.19.51": (
        f"-m * q^4 / (2 * (4*pi*epsilon)^2 * {_HBAR}^2 * n^2)",
        _over("m q h n epsilon"),
    ),
    "III.21.20": ("-rho_c_0*q*A_vec / m", _over("rho_c_0 q A_vec m")),
}
